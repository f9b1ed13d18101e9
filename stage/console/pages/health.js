// The health strip, and above it what to do about anything that is not well.

import { byId, element } from "./dom.js";

let shown = "";

export function showHealth({ health, notices }) {
  const state = JSON.stringify([health, notices]);
  if (state === shown) return;
  shown = state;
  const parts = Object.entries(health);
  byId("health").replaceChildren(
    ...parts.map(([name, { level, message }]) =>
      element("li", { className: level, title: message }, element("b", {}, name), level === "good" ? message : ""),
    ),
  );
  const advice = (wanted) => parts.filter(([, { level }]) => level === wanted).map(([name, { message }]) => `${name}: ${message}`);
  const lines = (level, texts) => texts.map((text) => element("li", { className: level }, text));
  byId("advice").replaceChildren(...lines("fault", advice("fault")), ...lines("warning", [...notices, ...advice("warning")]));
}
