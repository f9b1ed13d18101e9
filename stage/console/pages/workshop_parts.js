// What the workshop's three tabs share: requests, messages, sliders and the preview.

import { byId, element, setText } from "./dom.js";

export function say(text, level = "") {
  setText(byId("message"), text);
  byId("message").parentElement.className = level;
}

// Answers with data or a picture. A refusal is thrown, with `taken` if saving again with `replace` would mend it.
export async function ask(job, request = {}) {
  const body = request instanceof Blob ? request : JSON.stringify(request);
  const reply = await fetch(`/faces/${job}`, { method: "POST", body }).catch(() => {
    throw new Error("No link to hypermask. Is it still running?");
  });
  if (reply.ok) return reply.headers.get("Content-Type") === "image/jpeg" ? reply.blob() : reply.json();
  const refusal = await reply.json().catch(() => ({ error: `The request was refused (${reply.status}).` }));
  throw Object.assign(new Error(refusal.error), refusal);
}

export const complain = (error) => say(error.message[0].toUpperCase() + error.message.slice(1), "fault");

export function slider(label, value, [min, max], change, home = 0) {
  const input = element("input", { type: "range", min, max, step: 0.01, value, title: "Double-click to reset" });
  const output = element("output");
  const row = element("label", {}, element("span", {}, label), input, output);
  const show = () => {
    setText(output, Number(input.value).toFixed(2));
    row.classList.toggle("set", Number(input.value) !== home);
  };
  input.oninput = () => {
    show();
    change(Number(input.value));
  };
  input.ondblclick = () => {
    input.value = home;
    input.oninput();
  };
  show();
  return row;
}

export function setOptions(select, names, heading) {
  const chosen = select.value;
  select.replaceChildren(...(heading ? [new Option(heading, "")] : []), ...names.map((name) => new Option(name)));
  if (names.includes(chosen)) select.value = chosen;
}

// One request is out at a time, and only the newest waits, so dragging never builds a queue.
export class Preview {
  #wanted;
  #busy = false;
  #failed = false;

  // Null clears it.
  async show(request) {
    const frame = byId("preview");
    this.#wanted = structuredClone(request);
    if (this.#busy) return;
    this.#busy = true;
    frame.ariaBusy = "true";
    while (this.#wanted !== undefined) {
      const request = this.#wanted;
      this.#wanted = undefined;
      if (request === null) {
        frame.replaceChildren();
        continue;
      }
      try {
        this.#draw(frame, await createImageBitmap(await ask("preview", request)), request.poses.length);
        if (this.#failed) say("");
        this.#failed = false;
      } catch (error) {
        this.#failed = true;
        complain(error);
      }
      frame.classList.toggle("stale", this.#failed);
    }
    frame.ariaBusy = "false";
    this.#busy = false;
  }

  #draw(frame, strip, count) {
    const size = { width: strip.width / count, height: strip.height };
    const canvases = Array.from({ length: count }, () => element("canvas", size));
    canvases.forEach((canvas, number) => canvas.getContext("2d").drawImage(strip, -number * size.width, 0));
    frame.replaceChildren(...canvases);
    strip.close();
  }
}
