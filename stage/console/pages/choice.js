// Whom the look's controls, the keys and the puppeteers' panel are for. With one mask there is no choice.

import { element, setPressed } from "./dom.js";

export const choice = { masks: [], mask: "" }; // an empty name stands for all

// Listeners of the window's "choice" event bring the rest of the page up to date.
export function choose(name) {
  const chosen = choice.masks.find((mask) => mask.name === name);
  choice.mask = chosen?.name ?? "";
  document.body.style.setProperty("--whom", chosen?.colour ?? "var(--text)");
  for (const button of document.querySelectorAll("[data-mask]")) setPressed(button, button.dataset.mask === choice.mask);
  dispatchEvent(new Event("choice"));
}

// With no mask, it is the button for all.
export function choiceButton({ name = "", colour = "var(--text)" }, ...children) {
  const button = element("button", { onclick: () => choose(name) }, ...children);
  button.dataset.mask = name;
  button.style.setProperty("--own", colour);
  setPressed(button, name === choice.mask);
  return button;
}

export const addressFor = (mask, address) => (mask ? `/mask/${mask}${address}` : address);
