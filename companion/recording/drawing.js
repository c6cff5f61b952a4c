// Plotly's traces and layouts. It reads tags in its labels, so a call sign goes through plain().
const plain = (text) => text.replace(/[&<>%]/g, (c) => `&#${c.charCodeAt(0)};`);
const CHOSEN = "#14713d";

const line = (x, y, color, more = {}) => ({ x, y, mode: "lines", showlegend: false, hoverinfo: "skip", line: { color, width: 1.3 }, ...more });
const marks = (x, y, color, symbol, size, more = {}) => ({ x, y, mode: "markers", showlegend: false, marker: { color, symbol, size }, hoverinfo: "skip", ...more });
// Many thin lines as one trace, with a null between each and the next.
const bundle = (paths, color, width = 0.7) => line(...[0, 1].map((i) => paths.flatMap((path) => [...path[i], null])), "", { name: "futures", opacity: 0.55, line: { color, width } });
const named = (name) => ({ name: plain(name), showlegend: true });
const axis = (text, more = {}) => ({ title: { text, standoff: 4 }, zeroline: false, automargin: true, ...more });
const layout = (height, xaxis, yaxis, more = {}) => ({
  height, xaxis, yaxis, margin: { l: 55, r: 10, t: 34, b: 42 }, legend: { orientation: "h", y: 1, yanchor: "bottom" }, ...more,
});

function ellipse(x, y, xx, xy, yy) {
  const a = Math.sqrt(xx) || 1e-3, b = xy / a, c = Math.sqrt(Math.max(yy - b * b, 0));
  const angles = Array.from({ length: 41 }, (_, i) => i * Math.PI / 20);
  return [angles.map((t) => x + a * Math.cos(t)), angles.map((t) => y + b * Math.cos(t) + c * Math.sin(t))];
}

function extent(values) {
  const low = Math.min(...values), high = Math.max(...values), pad = 0.08 * (high - low) + 8;
  return [low - pad, high + pad];
}

function fence(zone) {
  const [[north, east]] = zone.points, ring = [...zone.points, zone.points[0]];
  const [x, y] = zone.radius ? circle(east, north, zone.radius) : [ring.map((p) => p[1]), ring.map((p) => p[0])];
  return line(x, y, "", { name: "fence", line: { color: zone.inclusion ? "#444" : DANGER, dash: "dash", width: 1.5 } });
}

const circle = (x, y, radius) => ellipse(x, y, radius ** 2, 0, radius ** 2);

// The trace in other units, each given as its size in metres or in metres a second.
function converted(trace, across, up) {
  const scaled = (value, size) => (Array.isArray(value) ? value.map((each) => scaled(each, size)) : value === null ? null : value / size);
  const sizes = { x: across, x0: across, dx: across, y: up, y0: up, dy: up };
  return Object.fromEntries(Object.entries(trace).map(([key, value]) => [key, key in sizes ? scaled(value, sizes[key]) : value]));
}
