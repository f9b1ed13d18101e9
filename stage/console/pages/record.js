// The Record button.

import { byId, clock, element, setText } from "./dom.js";

export function open(send) {
  const button = element("button", { id: "record", onclick: () => send({ on: !button.classList.contains("on") }) });
  byId("tools").append(button);
  return {
    show({ seconds }) {
      button.classList.toggle("on", seconds !== null);
      setText(button, seconds === null ? "● Record" : `■ ${clock(seconds)}`);
    },
    close: () => button.remove(),
  };
}
