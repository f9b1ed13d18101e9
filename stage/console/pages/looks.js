// The buttons and sliders that change the face.

import { byId, element, setPressed } from "./dom.js";

const HANDS_OFF_MS = 600; // after a touch, the show's echo must not drag a slider back

export class Looks {
  #buttons = [];
  #sliders = [];

  constructor(send) {
    this.send = send;
  }

  load(show) {
    const face = (status) => (status.face === "default" ? show.default : status.face);
    this.#buttons = [];
    this.#sliders = [];
    byId("expressions").replaceChildren(
      ...show.expressions.map((name) => this.#button(name, `/expression/${name}`, (s) => s.expression === name)),
    );
    byId("faces").replaceChildren(...show.faces.map((name) => this.#button(name, `/face/${name}`, (s) => face(s) === name)));
    const gaze = this.#button("eyes on the house", null, (s) => s.gaze === "audience");
    gaze.onclick = () => this.send(gaze.getAttribute("aria-pressed") === "true" ? "/gaze/free" : "/gaze/audience");
    byId("gestures").replaceChildren(...show.gestures.map((name) => this.#button(name, `/gesture/${name}`)), gaze);
    byId("sliders").replaceChildren(
      ...show.moods.map((name) => this.#slider(name, `/mood/${name}`, -1, 0, (s) => s.mood[name] ?? 0)),
      this.#slider("brightness", "/brightness", 0, 1, (s) => s.brightness),
    );
  }

  // With the state of each mask that the controls are for. Where they differ, a slider shows the first's.
  show(states) {
    const [status] = states;
    for (const { button, isOn } of this.#buttons) setPressed(button, states.every(isOn) || (states.some(isOn) && "mixed"));
    for (const { input, read, touched } of this.#sliders) {
      if (performance.now() - touched > HANDS_OFF_MS && Number(input.value) !== read(status)) input.value = read(status);
    }
  }

  #button(name, address, isOn) {
    const button = element("button", { onclick: () => this.send(address) }, name.replaceAll("_", " "));
    if (isOn) this.#buttons.push({ button, isOn });
    return button;
  }

  #slider(name, address, min, home, read) {
    const input = element("input", { type: "range", min, max: 1, step: 0.01, title: "Double-click to reset" });
    const slider = { input, read, touched: -Infinity };
    input.oninput = () => {
      slider.touched = performance.now();
      this.send(address, Number(input.value));
    };
    input.ondblclick = () => {
      input.value = home;
      input.oninput();
    };
    this.#sliders.push(slider);
    return element("label", {}, name, input);
  }
}
