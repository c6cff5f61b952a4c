// Keeps the page's words up to date, and says so when they are not.
const POLL_INTERVAL = 0.5, STALE_AFTER = 2.5;  // s
let state = null;
// When the state was made, by both clocks: one may be set back, and the other stops while a phone sleeps.
let made = [-Infinity, -Infinity];
const clocks = () => [Date.now() / 1000, performance.now() / 1000];
const ago = (seconds) => (seconds < 100 ? `${seconds} s` : `${Math.round(seconds / 60)} min`);

function banner() {
  const age = Math.max(...clocks().map((now, i) => now - made[i]));
  const stale = age > STALE_AFTER;
  const silence = state ? `for ${Math.round(age)} s: protection unknown` : "waiting for the app";
  const { level, title, why } = stale ? { level: "", title: "No data", why: silence } : state.headline;
  if (stale !== document.body.classList.contains("stale")) speak(stale ? "No data: protection unknown" : `${title}: ${why}`, stale);
  document.body.classList.toggle("stale", stale);
  document.querySelector("header").className = level;
  $("title").textContent = document.title = title;
  $("why").textContent = why;
}

function showNews() {
  const [newest] = state.alerts;
  const failing = state.checks.find(([level]) => level === "fail");
  say("failing", failing ? `${failing[1]}: ${failing[2]}` : "", "fail");
  say("newest", newest ? `${ago(newest.age)} ago: ${newest.text}` : "No alert yet", newest?.severity);
  say("activity", state.activity, state.conflict ? "fail" : "");
  say("readings", state.readings.join(" · "));
}

function showTables() {
  const style = (a) => `${a.threat ? "fail" : ""} ${a.lost ? "lost" : ""}`.trim();
  table("aircraft", [], state.aircraft.map((a) => [style(a), a.away, a.height, `${a.label}, ${a.note || a.kind}`]));
  say("rest", state.rest, state.sky_known ? "" : "fail");
  table("alerts", [], state.alerts.map((alert) => [alert.severity, ago(alert.age), alert.text]));
  const receivers = state.receivers.map(([name, listening, text]) => [listening ? "" : "fail", name, text]);
  table("receivers", [], receivers.length ? receivers : [["fail", "None has been heard"]]);
  const rows = (wanted) => state.checks.filter(([level]) => level === wanted)
    .map(([level, name, detail]) => [level, level.toUpperCase(), `${name}: ${detail}`]);
  table("checks", [], [...rows("fail"), ...rows("warn")]);
  table("passed", [], rows("ok"));
  say("passed-count", `${rows("ok").length} checks pass`);
}

async function poll() {
  const asked = clocks();
  const patience = new AbortController();
  const timer = setTimeout(() => patience.abort(), 1000 * STALE_AFTER);
  try {
    const response = await fetch("state.json", { signal: patience.signal });
    const newest = await response.json();
    if (newest) {
      state = newest;
      showNews();
      showTables();
      drawPlan(state);
      speakNews(state.alerts);
      made = asked.map((time) => time - Number(response.headers.get("X-Age")));  // only once it is drawn
    }
  } catch (error) {
    console.debug(error);  // the banner tells of the silence
  }
  clearTimeout(timer);
  banner();
  setTimeout(poll, 1000 * POLL_INTERVAL);
}

setInterval(banner, 250);
document.addEventListener("visibilitychange", banner);
poll();
