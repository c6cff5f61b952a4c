"use strict";
// What the report and the live page share. Call signs come from the air, so they are set as text alone.
const $ = (id) => document.getElementById(id);
const OWN = "#1f5fbf", DANGER = "#b3261e";

// Each row is its class and then its cells. Returns the rows' elements.
function table(id, headings, rows) {
  $(id).replaceChildren();
  const head = $(id).createTHead().insertRow();
  for (const heading of headings) head.appendChild(document.createElement("th")).textContent = heading;
  const body = $(id).createTBody();
  return rows.map(([style, ...cells]) => {
    const row = body.insertRow();
    row.className = style;
    for (const cell of cells) row.insertCell().textContent = cell;
    return row;
  });
}

function say(id, text, style = "") {
  $(id).textContent = text;
  $(id).className = style;
}
