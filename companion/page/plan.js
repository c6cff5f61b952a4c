// Draws the plan: north up, with the vehicle in the middle.
const FOOT = 0.3048, MILE = 1852;
const steps = (size, unit, counts) => counts.map((count) => ({ metres: count * size, name: `${count} ${unit}`, half: `${count / 2} ${unit}` }));
const RANGES = {
  metres: [...steps(1, "m", [100, 200, 500]), ...steps(1000, "km", [1, 2, 5, 10, 20, 50])],
  feet: [...steps(FOOT, "ft", [300, 600, 1500]), ...steps(MILE, "nm", [0.5, 1, 3, 5, 10, 30])],
};
const BUTTONS = [1, 3, 5];  // of those steps
const ZOOM_DELAY = 10;  // s for which Auto waits before it zooms in
const EDGE = 16, MARK = 8;  // px
const zoom = { chosen: null, auto: 0, needed: -Infinity };

function shape(parent, name, attributes) {
  const element = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", name));
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  return element;
}

// Auto shows every threat and the nearest aircraft, and with no threat the route too.
function autoStep(ranges, away, aircraft, route) {
  const threats = aircraft.filter((a) => a.threat);
  const places = threats.length ? threats.map((a) => a.position) : route;
  const nearest = aircraft.length ? Math.min(...aircraft.map((a) => away(a.position))) : 0;
  const furthest = Math.max(nearest, ...places.map(away));
  const fitting = ranges.findIndex((range) => range.metres >= furthest);
  const step = fitting < 0 ? ranges.length - 1 : fitting;
  const now = performance.now() / 1000;
  const newThreat = threats.length && !zoom.threatened;
  if (step >= zoom.auto || newThreat || now - zoom.needed > ZOOM_DELAY) Object.assign(zoom, { auto: step, needed: now });
  zoom.threatened = threats.length > 0;
  return zoom.auto;
}

// Writes words beside a point, where they cover nothing that is `taken`.
function label(svg, size, taken, [x, y], words, fill, leftFirst = false) {
  const text = shape(svg, "text", { fill });
  text.textContent = words;
  const { width, height, y: rise } = text.getBBox();
  const gap = MARK + 4;
  const sides = [x + gap, x - gap - width];
  const lefts = [...(leftFirst ? sides.reverse() : sides), Math.min(Math.max(x - width / 2, 2), size - width - 2)];
  const boxes = [y - height / 2, y - gap - height, y + gap].flatMap((top) => lefts.map((left) => [left, top, left + width, top + height]));
  const inside = ([left, top, right, bottom]) => left >= 0 && top >= 0 && right <= size && bottom <= size;
  const overlap = (a, b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
  const free = boxes.find((box) => inside(box) && !taken.some((other) => overlap(box, other)));
  if (!free) return text.remove();
  taken.push(free);
  text.setAttribute("x", free[0]);
  text.setAttribute("y", free[1] - rise);
}

function drawAircraft(svg, aircraft, { spot, beyond, bearing }) {
  const colour = aircraft.threat ? DANGER : "#000";
  const look = {
    class: `aircraft${beyond ? " beyond" : ""}${aircraft.lost ? " lost" : ""}`,
    fill: aircraft.lost ? "#fff" : colour, stroke: colour, "stroke-width": 2,
    transform: `translate(${spot}) rotate(${beyond ? bearing : 0})`,
  };
  if (beyond) shape(svg, "polygon", { points: "0,-10 7,6 -7,6", ...look });
  else if (aircraft.kind === "crewed") shape(svg, "polygon", { points: "0,-8 8,0 0,8 -8,0", ...look });
  else shape(svg, "circle", { r: 6, ...look });
}

function drawPlan(state) {
  const ranges = RANGES[state.feet ? "feet" : "metres"];
  const here = state.own?.position ?? [0, 0];
  const away = ([north, east]) => Math.hypot(north - here[0], east - here[1]);
  const aircraft = state.aircraft.filter((a) => a.position);
  const auto = autoStep(ranges, away, aircraft, state.route);
  const range = ranges[zoom.chosen ?? auto];
  const size = Math.min($("plan").clientWidth - 2, Math.max(document.documentElement.clientHeight - 270, 280));
  const middle = size / 2, radius = middle - EDGE, scale = radius / range.metres;
  const at = ([north, east], by = scale) => [middle + by * (east - here[1]), middle - by * (north - here[0])];
  $("plan").replaceChildren();
  const svg = shape($("plan"), "svg", { width: size, height: size, role: "img", "aria-label": `Plan, out to ${range.name}` });
  const stroke = (name, colour, width) => ({ class: name, fill: "none", stroke: colour, "stroke-width": width });
  const ring = (centre, metres, look) => shape(svg, "circle", { cx: at(centre)[0], cy: at(centre)[1], r: scale * metres, ...look });
  const path = (places, look) => shape(svg, "polyline", { points: places.map((place) => at(place)).join(" "), ...look });

  for (const share of [1, 0.5]) ring(here, share * range.metres, stroke("range", "#999", 1));
  for (const zone of state.zones) {
    const look = { ...stroke("fence", zone.inclusion ? "#444" : DANGER, 1.5), "stroke-dasharray": "7 5" };
    if (zone.radius) ring(zone.points[0], zone.radius, look);
    else path([...zone.points, zone.points[0]], look);
  }
  if (state.route.length) path(state.route, stroke("route", OWN, 2.5));
  for (const a of aircraft) {
    for (const future of a.futures ?? []) path(future, { ...stroke("futures", a.threat ? DANGER : "#000", a.threat ? 1.2 : 0.7), opacity: 0.5 });
    if (a.threat) ring(a.position, a.separation, stroke("separation", DANGER, 2));
  }
  const marks = aircraft.map((a) => {
    const beyond = away(a.position) > range.metres;
    const bearing = Math.atan2(a.position[1] - here[1], a.position[0] - here[0]) * 180 / Math.PI;
    return { spot: at(a.position, beyond ? radius / away(a.position) : scale), beyond, bearing };
  });
  for (let i = aircraft.length - 1; i >= 0; i--) drawAircraft(svg, aircraft[i], marks[i]);
  if (state.own) {
    const [north, east] = state.own.velocity;
    const look = { class: "vehicle", fill: OWN, stroke: "#fff", transform: `translate(${middle},${middle}) rotate(${Math.atan2(east, north) * 180 / Math.PI})` };
    if (Math.hypot(north, east) > 0.5) shape(svg, "polygon", { points: "0,-12 9,10 0,5 -9,10", ...look });
    else shape(svg, "circle", { r: 8, ...look });
  }

  // The first labels get the room. An aircraft that finds none is still in the list.
  const box = ([x, y]) => [x - MARK, y - MARK, x + MARK, y + MARK];
  const taken = [box([middle, middle]), ...marks.map((mark) => box(mark.spot))];
  const corner = (share) => [middle + share * radius * Math.SQRT1_2, middle + share * radius * Math.SQRT1_2];
  const eastbound = (a) => (a.futures ?? []).reduce((sum, future) => sum + future.at(-1)[1] - a.position[1], 0) > 0;
  const words = (a, i) => `${a.label} ${marks[i].beyond ? a.away : a.height}${a.lost ? " lost" : ""}`;
  const name = (a, i) => label(svg, size, taken, marks[i].spot, words(a, i), a.threat ? DANGER : "#000", eastbound(a));
  aircraft.forEach((a, i) => a.threat && name(a, i));
  label(svg, size, taken, corner(1), range.name, "#555");
  label(svg, size, taken, corner(0.5), range.half, "#555");
  aircraft.forEach((a, i) => a.threat || (marks[i].beyond && i > 0) || name(a, i));

  [null, ...BUTTONS].forEach((step, i) => {
    const button = $("ranges").children[i] ?? $("ranges").appendChild(document.createElement("button"));
    const words = step === null ? "Auto" : ranges[step].name;
    if (button.textContent !== words) button.textContent = words;
    button.setAttribute("aria-pressed", step === zoom.chosen);
    button.onclick = () => {
      zoom.chosen = step;
      drawPlan(state);
    };
  });
}
