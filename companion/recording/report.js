"use strict";
// Draws the report, with drawing.js.
const data = JSON.parse(document.getElementById("data").textContent);
const PALETTE = ["#d9480f", "#862e9c", "#0b7285", "#a07d00", "#c2255c", "#5c940d", "#6b4f3a"];
const OPTIONS = { displaylogo: false, responsive: true, showSendToCloud: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]] };
const drawn = data.aircraft.filter((aircraft) => aircraft.track);
const colour = (name) => PALETTE[drawn.findIndex((a) => a.name === name) % PALETTE.length] ?? "#777";
const percent = (share) => `${(100 * share).toFixed(share < 0.1 ? 1 : 0)} %`;
const heights = (downs) => downs.map((down) => -down);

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

  const rows = (bench?.checks ?? []).map((c) => [c.judged === false ? "warning" : c.passed ? "" : "bad", c.name, c.detail]);
  for (const [kind, [held, count]] of Object.entries(data.coverage)) {
    rows.unshift(["", `coverage, ${kind}`, `${(100 * held / count).toFixed(1)} % of ${count} forecasts held; gamma ${data.gamma}`]);
  }
  if (!Object.keys(data.coverage).length) rows.unshift(["", "coverage", "no track lasted a whole horizon"]);
  const gaps = data.timing[1];
  rows.unshift(["", "loop timing", gaps.length ? `longest gap ${Math.max(...gaps).toFixed(0)} ms` : "none: simulated time"]);
  table("checks", [], rows);
  table("alerts", [], data.alerts.map(([time, severity, text]) => [severity, `${time.toFixed(1)} s`, severity, text]));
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
  const band = data.band.map((y) => ({ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { color: "#444", dash: "dash", width: 1 } }));
  Plotly.react("plan", plan, planLayout(460, "m", range(seen.east), range(seen.north)), OPTIONS);
  Plotly.react("side", side, layout(270, axis("ahead (m)", range(seen.ahead)), axis("height (m)", range(seen.up)), { shapes: band }), OPTIONS);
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
  const both = (place, legend) => [[moment.desired, "#1c2430", "circle-open", 13, "v_des"], [moment.velocity, CHOSEN, "circle", 9, "v_safe"]]
    .map(([v, tint, symbol, size, name]) => marks(...place(v).map((value) => [value]), tint, symbol, size, legend ? named(name) : {}));
  const span = { range: [-1.08 * speed, 1.08 * speed] };
  Plotly.react("level",
    [...shaded(level, [-speed, speed], true), line(...ellipse(0, 0, speed ** 2, 0, speed ** 2), "#999"), ...both((v) => [v[1], v[0]], true)],
    layout(460, axis("east (m/s)", { constrain: "domain", ...span }), axis("north (m/s)", { scaleanchor: "x", constrain: "domain", ...span })), OPTIONS);
  Plotly.react("upright",
    [...shaded(upright, climbs, !level.risk.length), ...both((v) => [v[0] * Math.cos(heading) + v[1] * Math.sin(heading), -v[2]], false)],
    layout(270, axis("ahead (m/s)", span), axis("climb (m/s)", { range: [climbs[0] - 0.3, climbs[1] + 0.3] })), OPTIONS);
}

function timeline() {
  const who = ([, state, mode]) => (["active", "returning"].includes(state) && mode === "offboard" ? "the app" : mode ? `PX4 ${mode}` : "no link");
  const changes = [...data.control, ...data.control.slice(-1).map(([, ...rest]) => [data.duration, ...rest])];
  const [times, gaps, busy] = data.timing;
  const traces = [
    ...drawn.map((a) => line(...a.separation, colour(a.name), { hoverinfo: "x+y", ...named(a.label) })),
    line([0, data.duration], [1, 1], "", { line: { color: DANGER, dash: "dash", width: 1 }, ...named("limit") }),
    line(changes.map(([time]) => time), changes.map(who), "", { yaxis: "y2", hoverinfo: "x+y", line: { color: OWN, shape: "hv", width: 3 } }),
    line(times, gaps, "#1c2430", { yaxis: "y3", hoverinfo: "x+y", ...named("longest gap between ticks") }),
    line(times, busy, "#999", { yaxis: "y3", hoverinfo: "x+y", ...named("longest tick") }),
  ];
  const weighed = data.risk[0].length > 0;
  if (weighed) traces.push(line(...data.risk, DANGER, { yaxis: "y4", hoverinfo: "x+y", fill: "tozeroy", fillcolor: `${DANGER}22`, ...named("risk") }));
  Plotly.newPlot("timeline", traces, layout(600, axis("time (s)", { anchor: "y3" }), axis("separation / limit", { type: "log", domain: [weighed ? 0.6 : 0.38, 1] }), {
    yaxis2: axis("in control", { type: "category", domain: [0.19, 0.33] }), yaxis3: axis("ms", { domain: [0, 0.15], rangemode: "tozero" }),
    ...(weighed && { yaxis4: axis("risk (%)", { domain: [0.38, 0.55], range: [0, 105] }) }),
  }), OPTIONS);
  $("timeline").on("plotly_click", (event) => go(nearest(event.points[0].x)));
}

const nearest = (time) => data.snapshots.reduce((best, s, i, all) => (Math.abs(s.time - time) < Math.abs(all[best].time - time) ? i : best), 0);

function key({ by_ellipsoids, npvo, aircraft }) {
  const futures = aircraft.some((a) => a.futures.length);
  return [
    futures && "Thin lines are equally likely futures.",
    aircraft.some((a) => by_ellipsoids || !a.futures.length) && "Ellipses are the forecast at five times up to the horizon.",
    "Crosses are what the aircraft then reported. Both velocity plots are slices through the chosen velocity.",
    npvo.counted && `Colour is the probability of losing separation with the ${npvo.counted > 1 ? `${npvo.counted} ` : ""}most threatening aircraft.`,
    by_ellipsoids ? "The outlined NPVO holds the velocities that meet an ellipsoid."
      : npvo.counted ? "The outlined NPVO holds the velocities for which it is too high."
        : "The risk over velocities is drawn only while there is a threat.",
  ].filter(Boolean).join(" ");
}

function go(index) {
  const moment = data.snapshots[index];
  if (!moment) return;
  $("slider").value = index;
  const label = (name) => moment.aircraft.find((a) => a.name === name)?.label ?? name;
  const vector = ([north, east, down]) => `${north.toFixed(1)} north, ${east.toFixed(1)} east, ${(-down).toFixed(1)} up`;
  // An aircraft stays a threat through its manoeuvre, also once v_des has left the NPVO.
  const why = moment.threats.length ? `; ${moment.npvo.holds_desired ? "v_des is in the NPVO of" : "watching"} ${moment.threats.map(label).join(", ")}` : "";
  const risk = moment.risk === null ? "" : ` Risk of losing separation on v_des: ${percent(moment.risk)}.`;
  $("moment").textContent = `${moment.time.toFixed(1)} s: ${moment.status}${why}.${risk} Wanted ${vector(moment.desired)}; chose ${vector(moment.velocity)} (m/s).`;
  $("key").textContent = key(moment);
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
