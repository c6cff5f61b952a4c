"use strict";
// Draws the report. Call signs come from the air: the page gets them through textContent, and
// Plotly, which reads tags in its labels, through plain().
const data = JSON.parse(document.getElementById("data").textContent);
const $ = (id) => document.getElementById(id);
const plain = (text) => text.replace(/[&<>%]/g, (c) => `&#${c.charCodeAt(0)};`);
const OWN = "#1f5fbf", CHOSEN = "#14713d";
const PALETTE = ["#d9480f", "#862e9c", "#0b7285", "#a07d00", "#c2255c", "#5c940d", "#6b4f3a"];
const OPTIONS = { displaylogo: false, responsive: true, showSendToCloud: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]] };
const drawn = data.aircraft.filter((aircraft) => aircraft.track);
const colour = (name) => PALETTE[drawn.findIndex((a) => a.name === name) % PALETTE.length] ?? "#777";
const heights = (downs) => downs.map((down) => -down);

function table(id, headings, rows) {
  const head = $(id).createTHead().insertRow(), body = $(id).createTBody();
  for (const heading of headings) head.appendChild(document.createElement("th")).textContent = heading;
  for (const [style, ...cells] of rows) {
    const row = body.insertRow();
    row.className = style;
    for (const cell of cells) row.insertCell().textContent = cell;
  }
}

function summary() {
  const { bench } = data, lost = data.aircraft.some((a) => a.ratio < 1);
  let verdict = lost ? "Separation lost" : data.heard ? "Separation kept" : "No traffic was heard";
  let about = `${data.log}, ${data.duration.toFixed(0)} s, ${data.heard} aircraft heard`;
  if (bench) {
    verdict = `${bench.title}: ${bench.passed ? "passed" : "failed"}`;
    about = `Autopilot: ${bench.autopilot_version}. ${about}`;
  }
  $("verdict").textContent = document.title = verdict;
  $("verdict").className = (bench ? !bench.passed : lost) ? "bad" : data.heard || bench ? "good" : "";
  $("about").textContent = about + (data.incomplete ? ". The log was cut short or has gaps." : ".");

  const approaches = bench ? bench.closest_approaches : data.aircraft;
  table("approaches", ["Aircraft", "Kind", "At", "Horizontal", "Vertical", "Of its limit"],
    approaches.map((a) => [a.ratio < 1 ? "bad" : "", a.label ?? a.name, a.kind, `${a.time.toFixed(1)} s`,
      `${a.horizontal.toFixed(1)} m`, `${a.vertical.toFixed(1)} m`, `${a.ratio.toFixed(2)}×`]));
  $("approaches-note").textContent = bench
    ? `From ${bench.positions} positions, in the scenario's time. The plots count from the start of the log.`
    : "From the aircraft's own reports, with their errors.";

  const rows = (bench?.checks ?? []).map((c) => [c.passed ? "" : "bad", c.name, c.detail]);
  for (const [kind, [held, count]] of Object.entries(data.coverage)) {
    rows.unshift(["", `coverage, ${kind}`, `${(100 * held / count).toFixed(1)} % of ${count} forecasts held; gamma ${data.gamma}`]);
  }
  if (!Object.keys(data.coverage).length) rows.unshift(["", "coverage", "no track lasted a whole horizon"]);
  const gaps = data.timing[1];
  rows.unshift(["", "loop timing", gaps.length ? `longest gap ${Math.max(...gaps).toFixed(0)} ms` : "none: simulated time"]);
  table("checks", [], rows);
  table("alerts", [], data.alerts.map(([time, severity, text]) => [severity, `${time.toFixed(1)} s`, severity, text]));
}

const line = (x, y, color, more = {}) => ({ x, y, mode: "lines", showlegend: false, hoverinfo: "skip", line: { color, width: 1.3 }, ...more });
const marks = (x, y, color, symbol, size, more = {}) => ({ x, y, mode: "markers", showlegend: false, marker: { color, symbol, size }, hoverinfo: "x+y", ...more });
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

function views(moment) {
  const [times, north, east, down] = data.own, [n, e, d] = moment.position;
  const plan = [line(east, north, OWN, named("ownship")), marks([e], [n], OWN, "diamond", 11)];
  // The side view looks across the desired course, so that ahead is to the right.
  const cos = Math.cos(moment.npvo.heading), sin = Math.sin(moment.npvo.heading);
  const ahead = (ns, es) => ns.map((value, i) => (value - n) * cos + (es[i] - e) * sin);
  const near = times.map((_, i) => i).filter((i) => Math.abs(times[i] - moment.time) < 30);
  const pick = (values) => near.map((i) => values[i]);
  const side = [line(ahead(pick(north), pick(east)), heights(pick(down)), OWN), marks([0], [-d], OWN, "diamond", 11)];
  const seen = { east: [e], north: [n], ahead: [0], up: [-d] };
  for (const a of drawn) plan.push(line(a.track[2], a.track[1], colour(a.name), { opacity: 0.45, ...named(a.label) }));
  for (const zone of data.zones) {
    const [[zn, ze]] = zone.points, ring = [...zone.points, zone.points[0]];
    const [x, y] = zone.radius ? ellipse(ze, zn, zone.radius ** 2, 0, zone.radius ** 2) : [ring.map((p) => p[1]), ring.map((p) => p[0])];
    plan.push(line(x, y, "", { line: { color: "#444", dash: "dash", width: 1 } }));
  }
  for (const a of moment.aircraft) {
    const tint = colour(a.name), shade = { fill: "toself", fillcolor: `${tint}12`, line: { color: tint, width: 0.8 } };
    const inView = !moment.threats.length || moment.threats.includes(a.name);
    a.centers.forEach(([cn, ce, cd], k) => {
      const s = a.shapes[k], [along] = ahead([cn], [ce]);
      const above = ellipse(ce, cn, s[1][1], s[0][1], s[0][0]);
      const width = cos * cos * s[0][0] + 2 * cos * sin * s[0][1] + sin * sin * s[1][1];
      const beside = ellipse(along, -cd, width, -(cos * s[0][2] + sin * s[1][2]), s[2][2]);
      plan.push(k ? line(...above, tint, shade) : marks([ce], [cn], tint, "circle", 10));
      side.push(k ? line(...beside, tint, shade) : marks([along], [-cd], tint, "circle", 10));
      if (inView) [...above, ...beside].forEach((values, i) => Object.values(seen)[i].push(...values));
    });
    const [tn, te, td] = a.then;
    plan.push(marks(te, tn, tint, "x", 6));
    side.push(marks(ahead(tn, te), heights(td), tint, "x", 6));
  }
  const range = (values) => ($("follow").checked ? { range: extent(values) } : { autorange: true });
  const band = data.band.map((y) => ({ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { color: "#444", dash: "dash", width: 1 } }));
  Plotly.react("plan", plan, layout(460, axis("east (m)", range(seen.east)), axis("north (m)", { scaleanchor: "x", ...range(seen.north) })), OPTIONS);
  Plotly.react("side", side, layout(270, axis("ahead (m)", range(seen.ahead)), axis("height (m)", range(seen.up)), { shapes: band }), OPTIONS);
}

function velocities(moment) {
  const { heading, speed, climbs, level, upright } = moment.npvo;
  const shaded = (rows, [low, high]) => rows.length ? [{
    type: "heatmap", z: rows.map((row) => [...row].map(Number)), zmin: 0, zmax: 1, showscale: false, hoverinfo: "skip",
    x0: -speed, dx: 2 * speed / (rows[0].length - 1), y0: low, dy: (high - low) / (rows.length - 1),
    colorscale: [[0, "rgba(0,0,0,0)"], [1, "rgba(179,38,30,0.3)"]],
  }] : [];
  const both = (place, legend) => [[moment.desired, "#1c2430", "circle-open", 13, "v_des"], [moment.velocity, CHOSEN, "circle", 9, "v_safe"]]
    .map(([v, tint, symbol, size, name]) => marks(...place(v).map((value) => [value]), tint, symbol, size, legend ? named(name) : {}));
  const span = { range: [-1.08 * speed, 1.08 * speed] };
  Plotly.react("level",
    [...shaded(level, [-speed, speed]), line(...ellipse(0, 0, speed ** 2, 0, speed ** 2), "#999"), ...both((v) => [v[1], v[0]], true)],
    layout(460, axis("east (m/s)", span), axis("north (m/s)", { scaleanchor: "x", ...span })), OPTIONS);
  Plotly.react("upright",
    [...shaded(upright, climbs), ...both((v) => [v[0] * Math.cos(heading) + v[1] * Math.sin(heading), -v[2]], false)],
    layout(270, axis("ahead (m/s)", span), axis("climb (m/s)", { range: [climbs[0] - 0.3, climbs[1] + 0.3] })), OPTIONS);
}

function timeline() {
  const who = ([, state, mode]) => (["active", "returning"].includes(state) && mode === "offboard" ? "the app" : mode ? `PX4 ${mode}` : "no link");
  const changes = [...data.control, ...data.control.slice(-1).map(([, ...rest]) => [data.duration, ...rest])];
  const [times, gaps, busy] = data.timing;
  const traces = [
    ...drawn.map((a) => line(...a.separation, colour(a.name), { hoverinfo: "x+y", ...named(a.label) })),
    line([0, data.duration], [1, 1], "", { line: { color: "#b3261e", dash: "dash", width: 1 }, ...named("limit") }),
    line(changes.map(([time]) => time), changes.map(who), "", { yaxis: "y2", hoverinfo: "x+y", line: { color: OWN, shape: "hv", width: 3 } }),
    line(times, gaps, "#1c2430", { yaxis: "y3", hoverinfo: "x+y", ...named("longest gap between ticks") }),
    line(times, busy, "#999", { yaxis: "y3", hoverinfo: "x+y", ...named("longest tick") }),
  ];
  Plotly.newPlot("timeline", traces, layout(520, axis("time (s)", { anchor: "y3" }), axis("separation / limit", { type: "log", domain: [0.48, 1] }), {
    yaxis2: axis("in control", { type: "category", domain: [0.24, 0.43] }), yaxis3: axis("ms", { domain: [0, 0.19], rangemode: "tozero" }),
  }), OPTIONS);
  $("timeline").on("plotly_click", (event) => go(nearest(event.points[0].x)));
}

const nearest = (time) => data.snapshots.reduce((best, s, i, all) => (Math.abs(s.time - time) < Math.abs(all[best].time - time) ? i : best), 0);

function go(index) {
  const moment = data.snapshots[index];
  if (!moment) return;
  $("slider").value = index;
  const label = (name) => moment.aircraft.find((a) => a.name === name)?.label ?? name;
  const vector = ([north, east, down]) => `${north.toFixed(1)} north, ${east.toFixed(1)} east, ${(-down).toFixed(1)} up`;
  const why = moment.threats.length ? `; v_des is in the NPVO of ${moment.threats.map(label).join(", ")}` : "";
  $("moment").textContent = `${moment.time.toFixed(1)} s: ${moment.status}${why}. Wanted ${vector(moment.desired)}; chose ${vector(moment.velocity)} (m/s).`;
  views(moment);
  velocities(moment);
  Plotly.relayout("timeline", { shapes: [{ type: "line", yref: "paper", y0: 0, y1: 1, x0: moment.time, x1: moment.time, line: { color: "#999", width: 1 } }] });
}

summary();
timeline();
$("slider").max = Math.max(data.snapshots.length - 1, 0);
$("slider").oninput = $("follow").onchange = () => go(Number($("slider").value));
$("moment").textContent = "The app never had a valid position, so it made no decisions.";
// Open on the largest manoeuvre, or else on the closest approach.
const change = (s) => Math.hypot(...s.velocity.map((value, i) => value - s.desired[i]));
const largest = data.snapshots.reduce((best, s, i, all) => (change(s) > change(all[best]) ? i : best), 0);
go(data.snapshots.length && change(data.snapshots[largest]) > 0 ? largest : nearest(data.aircraft[0]?.time ?? 0));
document.body.dataset.drawn = "true";
