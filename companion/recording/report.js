// Fills in the report's words, and takes the plots to the moment that is chosen.
const percent = (share) => `${(100 * share).toFixed(share < 0.1 ? 1 : 0)} %`;
const nearest = (time) => data.snapshots.reduce((best, s, i, all) => (Math.abs(s.time - time) < Math.abs(all[best].time - time) ? i : best), 0);

function visit(time) {
  go(nearest(time));
  $("moments").scrollIntoView();
}

// Each row begins with its time, to which a click goes.
function timedTable(id, headings, rows) {
  const elements = table(id, headings, rows.map(([, ...row]) => row));
  elements.forEach((row, i) => {
    row.tabIndex = 0;
    row.onclick = () => visit(rows[i][0]);
    row.onkeydown = (event) => event.key === "Enter" && row.click();
  });
  return elements;
}

function story() {
  const { bench } = data;
  say("verdict", ...data.verdict);
  document.title = bench ? `${bench.title}: ${data.verdict[0]}` : data.verdict[0];
  if (bench) say("scenario", `The scenario ${bench.title} ${bench.passed ? "passed" : "failed"} its checks. Autopilot: ${bench.autopilot}.`, bench.passed ? "" : "bad");
  const source = bench ? `Times count from the scenario's start. Distances are from ${bench.positions} positions.`
    : "Times count from the log's start. Distances are from the aircraft's own reports, with their errors.";
  say("about", `${data.about} ${source}`, "note");
  for (const [question, [words, look]] of data.answers) {
    $("answers").appendChild(document.createElement("dt")).textContent = question;
    Object.assign($("answers").appendChild(document.createElement("dd")), { textContent: words, className: look });
  }
  timedTable("events", [], data.events.map((e) => [e.time, e.look, e.clock, e.what, e.words]))
    .forEach((row, i) => data.events[i].anchor && (row.id = data.events[i].anchor));
  say("left-out", data.left_out ? `${data.left_out} more are left out.` : "Click a row to see that moment.", "note");
}

function details() {
  timedTable("approaches", ["At", "Aircraft", "Least distance", "Nearest to its separation"], data.approaches);
  timedTable("alerts", [], data.alerts);
  const rows = (data.bench?.checks ?? []).map((c) => [c.judged === false ? "warning" : c.passed ? "" : "bad", c.name, c.detail]);
  for (const [kind, [held, count]] of Object.entries(data.coverage)) {
    rows.push(["", `coverage, ${kind}`, `${(100 * held / count).toFixed(1)} % of ${count} forecasts held; gamma ${data.gamma}`]);
  }
  if (!Object.keys(data.coverage).length) rows.push(["", "coverage", "no track lasted a whole horizon"]);
  const gaps = data.timing[1];
  rows.push(["", "loop timing", gaps.length ? `longest gap ${Math.max(...gaps).toFixed(0)} ms` : "not logged"]);
  table("checks", [], rows);
}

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
  const risk = moment.risk === null ? "" : `On the wanted velocity, the risk of losing separation was ${percent(moment.risk)}. `;
  // An aircraft stays a threat through its manoeuvre, also once the wanted velocity has left the NPVO.
  const inside = moment.npvo.holds_desired ? "The wanted velocity was in the NPVO. " : "";
  say("moment", moment.words);
  say("key", `${risk}${inside}${key(moment)}`, "note");
  views(moment);
  velocities(moment);
  Plotly.relayout("timeline", { shapes: [{ type: "line", yref: "paper", y0: 0, y1: 1, x0: moment.time, x1: moment.time, line: { color: "#999", width: 1 } }] });
}

story();
details();
timeline();
$("slider").max = Math.max(data.snapshots.length - 1, 0);
$("slider").oninput = $("follow").onchange = () => go(Number($("slider").value));
$("timeline").onclick = (event) => timeAt(event) === null || go(nearest(timeAt(event)));
say("moment", "The app never had a valid position, so it made no decisions.");
// Open on the largest manoeuvre, or else on the closest approach.
const change = (s) => Math.hypot(...s.velocity.map((value, i) => value - s.desired[i]));
const largest = data.snapshots.reduce((best, s, i, all) => (change(s) > change(all[best]) ? i : best), 0);
go(data.snapshots.length && change(data.snapshots[largest]) > 0 ? largest : nearest(data.approaches[0]?.[0] ?? 0));
if (data.snapshots.length) $("plan").on("plotly_click", ({ points: [point] }) => go(nearest(data.own[0][point.pointIndex])));
document.body.dataset.drawn = "true";
