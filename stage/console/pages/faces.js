// The operator's way into the workshop. It opens in a tab of its own, so that GO stays at hand.

import { byId, element } from "./dom.js";

export function open() {
  const button = element("button", { id: "workshop", onclick: () => window.open("/faces", "workshop") }, "Faces…");
  byId("tools").prepend(button);
  return { show() {}, close: () => button.remove() };
}
