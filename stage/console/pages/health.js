// The health strip, and above it what to do about anything that is not well.

import { byId, element } from "./dom.js";

const FIGURES_GAP_MS = 1000; // rates and delays change all the time, and each redrawing takes processor from the show
const MOST_WITH_WORDS = 14; // of more lights, those that are well show only their names

let shown = "";
let shownAt = 0;

export function showHealth({ health, notices }) {
  const parts = Object.entries(health);
  const state = JSON.stringify([parts.map(([name, { level }]) => [name, level]), notices]);
  if (state === shown && performance.now() - shownAt < FIGURES_GAP_MS) return;
  shown = state;
  shownAt = performance.now();
  byId("health").replaceChildren(
    ...parts.map(([name, { level, message }]) =>
      element("li", { className: level, title: message }, element("b", {}, name), level === "good" && parts.length <= MOST_WITH_WORDS ? message : ""),
    ),
  );
  const lines = (level, texts) => texts.map((text) => element("li", { className: level }, text));
  byId("advice").replaceChildren(...lines("fault", advice(parts, "fault")), ...lines("warning", [...notices, ...advice(parts, "warning")]));
}

// Lights with the same trouble share a line.
function advice(parts, wanted) {
  const names = new Map();
  for (const [name, { level, message }] of parts) {
    if (level === wanted) names.set(message, [...(names.get(message) ?? []), name]);
  }
  return [...names].map(([message, troubled]) => `${troubled.join(", ")}: ${message}`);
}
