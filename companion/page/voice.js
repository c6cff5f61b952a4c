// Speaks the alerts, for a pilot who is watching the sky.
const OLDEST_SPOKEN = 8;  // s; an older alert would point the wrong way
const voice = { on: false, heard: new Set(), waiting: [], speaking: null };

function speakNext() {
  voice.waiting = voice.waiting.filter((each) => performance.now() < each.until);
  voice.speaking = voice.waiting.shift() ?? null;
  if (!voice.speaking) return;
  const speaking = voice.speaking;
  const utterance = new SpeechSynthesisUtterance(speaking.words);
  utterance.lang = "en";
  utterance.onend = utterance.onerror = () => voice.speaking === speaking && speakNext();
  speechSynthesis.speak(utterance);
}

// Urgent words cut any others short. So do any words, if a voice has never said that it finished.
function speak(words, urgent = false) {
  if (!voice.on) return;
  const place = urgent ? voice.waiting.filter((each) => each.urgent).length : voice.waiting.length;
  voice.waiting.splice(place, 0, { words, urgent, until: performance.now() + 1000 * OLDEST_SPOKEN });
  const current = voice.speaking;
  if (current && performance.now() < current.until && (current.urgent || !urgent)) return;
  voice.speaking = null;
  if (current) speechSynthesis.cancel();
  speakNext();
}

function speakNews(alerts) {
  const news = alerts.filter((alert) => !voice.heard.has(alert.time) && alert.age <= OLDEST_SPOKEN);
  voice.heard = new Set(alerts.map((alert) => alert.time));
  for (const alert of news.reverse()) speak(alert.spoken, alert.severity === "critical");
}

// A browser speaks only after a touch.
function switchVoice() {
  Object.assign(voice, { on: !voice.on, waiting: [], speaking: null });
  $("speak").setAttribute("aria-pressed", voice.on);
  speechSynthesis.cancel();
  speak(`${$("title").textContent}: ${$("why").textContent}`);
}

$("speak").onclick = switchVoice;
$("speak").disabled = !window.speechSynthesis;
