"use strict";
// Draws the live page, with drawing.js. The words do not wait for Plotly, which is slow to load.
const POLL_INTERVAL = 0.5, STALE_AFTER = 2.5;  // s
const FOOT = 0.3048, TRAFFIC = "#000";
const RANGES = { Auto: null, Near: 150, Middle: 1000, Far: 6000 };  // m each way from the vehicle
let state = null, range = null;
// When the state was made, by both clocks: one may be set back, and the other stops while a phone sleeps.
let made = [-Infinity, -Infinity];
const clocks = () => [Date.now() / 1000, performance.now() / 1000];

function banner() {
  const age = Math.max(...clocks().map((now, i) => now - made[i])), stale = age > STALE_AFTER;
  const silence = state ? `for ${Math.round(age)} s: protection unknown` : "waiting for the app";
  const { level, title, why } = stale ? { level: "", title: "No data", why: silence } : state.headline;
  document.body.classList.toggle("stale", stale);
  document.querySelector("header").className = level;
  $("title").textContent = document.title = title;
  $("why").textContent = why;
}

function words() {
  const ago = (seconds) => (seconds < 100 ? `${seconds} s` : `${Math.round(seconds / 60)} min`);
  const orElse = (rows, style, text) => (rows.length ? rows : [[style, "", text]]);
  $("activity").textContent = state.activity;
  $("activity").className = state.conflict ? "fail" : "";
  $("readings").textContent = state.readings.join(" · ");
  const traffic = state.aircraft.map((a) => [a.threat ? "fail" : "", a.away, a.height, a.label, a.threat ? "threat" : a.kind]);
  table("traffic", [], orElse(traffic, state.sky_known ? "" : "fail", state.sky_known ? "None is heard" : "Unknown"));
  table("alerts", [], state.alerts.map(([seconds, severity, text]) => [severity, ago(seconds), text]));
  const receivers = state.receivers.map(([name, listening, text]) => [listening ? "" : "fail", name, text]);
  table("receivers", [], orElse(receivers, "fail", "None has been heard"));
  const rows = (...levels) => levels.flatMap((level) => state.checks.filter((check) => check[0] === level))
    .map(([level, name, detail]) => [level, level.toUpperCase(), `${name}: ${detail}`]);
  table("checks", [], rows("fail", "warn"));
  table("passed", [], rows("ok"));
  $("passed-count").textContent = `${rows("ok").length} checks pass`;
}

// The square that is shown, as its middle and half its side: the vehicle, its leg and the threats.
function view() {
  const here = state.own?.position ?? [0, 0];
  if (range) return [here[1], here[0], range];
  const threats = state.aircraft.filter((a) => a.threat);
  const others = threats.length ? threats : state.aircraft.slice(0, 1);
  const points = [here, ...state.route.slice(0, threats.length ? 0 : undefined), ...others.map((a) => a.position)];
  const [[south, north], [west, east]] = [0, 1].map((i) => extent(points.map((point) => point[i])));
  return [(west + east) / 2, (south + north) / 2, Math.max(0.6 * (east - west), 0.6 * (north - south), 70)];
}

function plan() {
  if (!window.Plotly || !state) return;
  const norths = state.route.map((p) => p[0]), easts = state.route.map((p) => p[1]);
  const traces = [
    ...state.zones.map(fence),
    line(easts, norths, OWN, { name: "route", mode: "lines+markers", line: { color: OWN, width: 2.5 }, marker: { size: 7 } }),
  ];
  for (const a of [...state.aircraft].reverse()) {
    const tint = a.threat ? DANGER : TRAFFIC, [north, east] = a.position;
    traces.push(bundle(a.futures.map(([ns, es]) => [es, ns]), tint, a.threat ? 1.4 : 0.8));
    if (a.threat) traces.push(line(...circle(east, north, a.separation), tint, { name: "separation", line: { color: tint, width: 2 } }));
    traces.push(marks([east], [north], tint, a.kind === "crewed" ? "diamond" : "circle", 15, {
      name: "aircraft", mode: "markers+text", text: [`${plain(a.label)}<br>${plain(a.height)}`], textposition: "top center",
      textfont: { color: tint, size: 16, weight: 700, shadow: "0 0 3px #fff, 0 0 3px #fff, 0 0 3px #fff" },
    }));
  }
  if (state.own) {
    const { position: [north, east], velocity } = state.own, moving = Math.hypot(velocity[0], velocity[1]) > 0.5;
    const marker = { color: OWN, size: 22, symbol: moving ? "arrow" : "circle", line: { color: "#fff", width: 1.5 }, angle: Math.atan2(velocity[1], velocity[0]) * 180 / Math.PI };
    traces.push(marks([east], [north], OWN, "", 0, { name: "vehicle", marker }));
  }
  const scale = state.feet ? 1 / FOOT : 1, scaled = (values) => values.map((value) => (value === null ? null : scale * value));
  const [x, y, half] = view(), about = (middle) => ({ range: scaled([middle - half, middle + half]), gridcolor: "#ccc" });
  const height = Math.min($("plan").clientWidth, Math.max(0.62 * innerHeight, 280));
  const look = { font: { color: "#000", size: 14 }, margin: { l: 10, r: 4, t: 4, b: 10 } };
  Plotly.react("plan", traces.map((trace) => ({ ...trace, x: scaled(trace.x), y: scaled(trace.y) })),
    planLayout(height, state.feet ? "ft" : "m", about(x), about(y), look), { staticPlot: true, responsive: true });
}

function choose(name) {
  range = RANGES[name];
  for (const button of $("ranges").children) button.setAttribute("aria-pressed", button.textContent === name);
  plan();
}

async function poll() {
  const asked = clocks(), patience = new AbortController();
  const timer = setTimeout(() => patience.abort(), 1000 * STALE_AFTER);
  try {
    const response = await fetch("state.json", { signal: patience.signal }), newest = await response.json();
    if (newest) {
      state = newest;
      words();
      plan();
      made = asked.map((time) => time - Number(response.headers.get("X-Age")));  // only once it is drawn
    }
  } catch (error) {
    console.debug(error);  // the banner tells of the silence
  }
  clearTimeout(timer);
  banner();
  setTimeout(poll, 1000 * POLL_INTERVAL);
}

for (const name of Object.keys(RANGES)) {
  Object.assign($("ranges").appendChild(document.createElement("button")), { textContent: name, onclick: () => choose(name) });
}
choose("Auto");
setInterval(banner, 250);
document.addEventListener("visibilitychange", banner);
poll();
