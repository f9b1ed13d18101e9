// What the wizard's steps share.

import { byId, setText } from "./dom.js";

const CELL_EDGES = [0, 0.3, 0.7, 1];
const SURE_MS = 3000;
const HANDS_OFF_MS = 600;

export const all = (selector) => [...document.querySelectorAll(selector)];
export const doer = (name) => document.querySelector(`[data-do="${name}"]`);
export const words = (name) => name.replace("_", " ");
export const mm = (value) => `${value.toFixed(1)} mm`;

export function setAttributes(target, attributes) {
  for (const [name, value] of Object.entries(attributes)) target.setAttribute(name, value);
}

export function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  setAttributes(made, attributes);
  made.append(...children);
  return made;
}

// Rebuilding only on a change keeps a button under the finger, and a list open.
export function fill(target, data, build) {
  const key = JSON.stringify(data);
  if (target.dataset.key !== key) target.replaceChildren(...build(data));
  target.dataset.key = key;
}

// Marks the nine parts of the camera's picture that the mask has, and has not, been waved through.
export function showCells(cells, [width, height]) {
  const cell = (share, row, column) =>
    shape("rect", {
      x: width * CELL_EDGES[column],
      y: height * CELL_EDGES[row],
      width: width * (CELL_EDGES[column + 1] - CELL_EDGES[column]),
      height: height * (CELL_EDGES[row + 1] - CELL_EDGES[row]),
      class: share === 1 ? "full" : "",
      "fill-opacity": share === 1 ? 0.1 : 0.22,
    });
  byId("cells").setAttribute("viewBox", `0 0 ${width} ${height}`);
  fill(byId("cells"), cells, (rows) => rows.flatMap((shares, row) => shares.map((share, at) => cell(share, row, at))));
}

// A button marked data-sure loses work, so it takes two presses.
export function onPress(button, action) {
  const label = button.textContent;
  const arm = (armed) => {
    button.classList.toggle("armed", armed);
    setText(button, armed ? "Sure?" : label);
  };
  button.onclick = () => {
    if (!("sure" in button.dataset)) return action();
    const armed = button.classList.contains("armed");
    if (armed) action();
    else setTimeout(() => arm(false), SURE_MS);
    arm(!armed);
  };
}

// Returns a function that shows the wizard's value, unless the technician has just moved the slider.
export function slider(input, moved, live = true) {
  let touched = -Infinity;
  input.oninput = () => {
    touched = performance.now();
    if (live) moved(input.valueAsNumber);
  };
  input.onchange = () => live || moved(input.valueAsNumber);
  return (value) => {
    if (performance.now() - touched > HANDS_OFF_MS && !input.matches(":active")) input.value = value;
  };
}
