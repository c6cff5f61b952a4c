// Draws the report's plots.
const data = JSON.parse($("data").textContent);
const PALETTE = ["#d9480f", "#862e9c", "#0b7285", "#a07d00", "#c2255c", "#5c940d", "#6b4f3a"];
const OPTIONS = { displaylogo: false, responsive: true, showSendToCloud: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]] };
// Each is its name and its size.
const [LENGTH, SPEED, CLIMB] = data.feet ? [["ft", 0.3048], ["kt", 1852 / 3600], ["ft/min", 0.3048 / 60]] : [["m", 1], ["m/s", 1], ["m/s", 1]];
const drawn = data.aircraft, names = [...new Set(drawn.map((a) => a.name))];
const colour = (name) => PALETTE[names.indexOf(name) % PALETTE.length] ?? "#777";
const once = (a) => ({ ...named(a.name), showlegend: drawn.find((first) => first.name === a.name) === a });
const axisIn = ([unit, size], text, { range, ...more } = {}) => axis(`${text} (${unit})`, { ...more, ...(range && { range: range.map((end) => end / size) }) });
const draw = (id, traces, across, up, look) => Plotly.react(id, traces.map((trace) => converted(trace, across[1], up[1])), { dragmode: false, ...look }, OPTIONS);
const heights = (downs) => downs.map((down) => -down);

function views(moment) {
  const [times, north, east, down] = data.own, [n, e, d] = moment.position;
  const plan = [line(east, north, OWN, { ...named("the vehicle"), hoverinfo: "none" }), marks([e], [n], OWN, "diamond", 11)];
  // The side view looks across the desired course, so that ahead is to the right.
  const cos = Math.cos(moment.npvo.heading), sin = Math.sin(moment.npvo.heading);
  const ahead = (ns, es) => ns.map((value, i) => (value - n) * cos + (es[i] - e) * sin);
  const near = times.map((_, i) => i).filter((i) => Math.abs(times[i] - moment.time) < 30);
  const pick = (values) => near.map((i) => values[i]);
  const side = [line(ahead(pick(north), pick(east)), heights(pick(down)), OWN), marks([0], [-d], OWN, "diamond", 11)];
  const seen = { east: [e], north: [n], ahead: [0], up: [-d] };
  for (const a of drawn) plan.push(line(a.track[2], a.track[1], colour(a.name), { opacity: 0.45, ...once(a) }));
  plan.push(...data.zones.map(fence));
  for (const a of moment.aircraft) {
    const tint = colour(a.name), shade = { fill: "toself", fillcolor: `${tint}12`, line: { color: tint, width: 0.8 } };
    const inView = !moment.threats.length || moment.threats.includes(a.name);
    const [[an, ae, ad]] = a.centers;
    const show = (above, beside) => inView && [...above, ...beside].forEach((values, i) => Object.values(seen)[i].push(...values));
    // Ellipsoids are drawn where they decide, or where there is nothing else to draw.
    if (moment.by_ellipsoids || !a.futures.length) a.centers.forEach(([cn, ce, cd], k) => {
      const s = a.shapes[k], [along] = ahead([cn], [ce]);
      const above = ellipse(ce, cn, s[1][1], s[0][1], s[0][0]);
      const width = cos * cos * s[0][0] + 2 * cos * sin * s[0][1] + sin * sin * s[1][1];
      const beside = ellipse(along, -cd, width, -(cos * s[0][2] + sin * s[1][2]), s[2][2]);
      if (k) plan.push(line(...above, tint, shade));
      if (k) side.push(line(...beside, tint, shade));
      show(above, beside);
    });
    const fromAbove = a.futures.map(([ns, es]) => [es, ns]), fromBeside = a.futures.map(([ns, es, ds]) => [ahead(ns, es), heights(ds)]);
    fromAbove.forEach((above, i) => show(above, fromBeside[i]));
    if (a.futures.length) plan.push(bundle(fromAbove, tint));
    if (a.futures.length) side.push(bundle(fromBeside, tint));
    plan.push(marks([ae], [an], tint, "circle", 10));
    side.push(marks(ahead([an], [ae]), [-ad], tint, "circle", 10));
    const [tn, te, td] = a.then;
    plan.push(marks(te, tn, tint, "x", 6));
    side.push(marks(ahead(tn, te), heights(td), tint, "x", 6));
  }
  const range = (values) => ($("follow").checked ? { range: extent(values) } : { autorange: true });
  const band = data.band.map((height) => height / LENGTH[1]).map((y) => ({ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { color: "#444", dash: "dash", width: 1 } }));
  draw("plan", plan, LENGTH, LENGTH, layout(460, axisIn(LENGTH, "east", range(seen.east)),
    axisIn(LENGTH, "north", { scaleanchor: "x", ...range(seen.north) }), { hovermode: "closest", hoverdistance: -1 }));
  draw("side", side, LENGTH, LENGTH, layout(270, axisIn(LENGTH, "ahead", range(seen.ahead)), axisIn(LENGTH, "height", range(seen.up)), { shapes: band }));
}

function velocities(moment) {
  const { heading, speed, climbs, level, upright } = moment.npvo;
  const cells = (rows, [low, high], top) => ({
    z: rows.map((row) => [...row].map((digit) => parseInt(digit, 36) / top)), hoverinfo: "skip", showscale: false, showlegend: false,
    x0: -speed, dx: 2 * speed / (rows[0].length - 1), y0: low, dy: (high - low) / (rows.length - 1),
  });
  const ticks = [0, 0.02, 0.1, 0.25, 0.5, 1];  // the digits are square roots of probabilities
  const colorbar = { title: { text: "P(separation lost)", side: "right" }, thickness: 12, outlinewidth: 0, tickvals: ticks.map(Math.sqrt), ticktext: ticks.map((p) => `${100 * p} %`) };
  const shaded = ({ inside, risk }, range, legend) => {
    const heat = { type: "heatmap", zmin: 0, zmax: 1, zsmooth: "best" }, traces = [];
    if (risk.length) traces.push({
      ...cells(risk, range, 35), ...heat, showscale: legend, colorbar,
      colorscale: [[0, "#ffffff"], [0.14, "#fff0c2"], [0.45, "#fdb863"], [0.75, "#ef7651"], [1, "#c9404a"]],
    });
    if (inside.length) traces.push(
      { ...cells(inside, range, 1), ...heat, colorscale: [[0, "rgba(179,38,30,0)"], [1, `rgba(179,38,30,${risk.length ? 0.08 : 0.3})`]] },
      { ...cells(inside, range, 1), type: "contour", name: "NPVO", showlegend: legend, autocontour: false,
        contours: { coloring: "none", start: 0.5, end: 0.5, size: 1 }, line: { color: DANGER, width: 1.6, smoothing: 1.3 } });
    return traces;
  };
  const both = (place, legend) => [[moment.desired, "#1c2430", "circle-open", 13, "wanted"], [moment.velocity, CHOSEN, "circle", 9, "chosen"]]
    .map(([v, tint, symbol, size, name]) => marks(...place(v).map((value) => [value]), tint, symbol, size, legend ? named(name) : {}));
  const span = { range: [-1.08 * speed, 1.08 * speed] };
  draw("level",
    [...shaded(level, [-speed, speed], true), line(...ellipse(0, 0, speed ** 2, 0, speed ** 2), "#999"), ...both((v) => [v[1], v[0]], true)], SPEED, SPEED,
    layout(460, axisIn(SPEED, "east", { constrain: "domain", ...span }), axisIn(SPEED, "north", { scaleanchor: "x", constrain: "domain", ...span })));
  draw("upright",
    [...shaded(upright, climbs, !level.risk.length), ...both((v) => [v[0] * Math.cos(heading) + v[1] * Math.sin(heading), -v[2]], false)], SPEED, CLIMB,
    layout(270, axisIn(SPEED, "ahead", span), axisIn(CLIMB, "climb", { range: [climbs[0] - 0.3, climbs[1] + 0.3] })));
}

// The time axis counts in minutes and seconds, as the lists do.
function clockAxis([start, end]) {
  const most = Math.max($("timeline").clientWidth / 90, 3);
  const step = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800].find((each) => (end - start) / each <= most) ?? 3600;
  const tickvals = Array.from({ length: Math.floor((end - start) / step) + 2 }, (_, i) => step * (Math.floor(start / step) + i));
  const clock = (time) => `${time < 0 ? "-" : ""}${Math.floor(Math.abs(time) / 60)}:${String(Math.abs(time) % 60).padStart(2, "0")}`;
  return axis("time (min:s)", { anchor: "y3", range: [start, end], tickvals, ticktext: tickvals.map(clock) });
}

function timeline() {
  const changes = [...data.pilots, ...data.pilots.slice(-1).map(([, pilot]) => [data.span[1], pilot])];
  const [times, gaps, busy] = data.timing;
  const traces = [
    ...drawn.map((a) => line(...a.separation, colour(a.name), once(a))),
    line(data.span, [1, 1], "", { line: { color: DANGER, dash: "dash", width: 1 }, ...named("limit") }),
    line(changes.map(([time]) => time), changes.map(([, pilot]) => pilot), "", { yaxis: "y2", line: { color: OWN, shape: "hv", width: 3 } }),
    line(times, gaps, "#1c2430", { yaxis: "y3", ...named("longest gap between ticks") }),
    line(times, busy, "#999", { yaxis: "y3", ...named("longest tick") }),
  ];
  const weighed = data.risk[0].length > 0;
  if (weighed) traces.push(line(...data.risk, DANGER, { yaxis: "y4", fill: "tozeroy", fillcolor: `${DANGER}22`, ...named("risk") }));
  Plotly.newPlot("timeline", traces, layout(600, clockAxis(data.span), axis("separation / limit", { type: "log", domain: [weighed ? 0.6 : 0.38, 1] }), {
    dragmode: false,
    yaxis2: axis("flown by", { type: "category", domain: [0.19, 0.33] }), yaxis3: axis("ms", { domain: [0, 0.15], rangemode: "tozero" }),
    ...(weighed && { yaxis4: axis("risk (%)", { domain: [0.38, 0.55], range: [0, 105] }) }),
  }), OPTIONS);
}

// The time under a click on the timeline, or null if that was on its legend or its buttons.
function timeAt({ clientX, clientY }) {
  const areas = [...$("timeline").querySelectorAll(".nsewdrag")].map((area) => area.getBoundingClientRect());
  const { left, width } = areas[0], [start, end] = $("timeline").layout.xaxis.range;
  return clientY < Math.min(...areas.map((area) => area.top)) ? null : start + (end - start) * (clientX - left) / width;
}
