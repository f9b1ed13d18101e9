// The simpler steps. Each is set up once, and returns the function that shows its state.

import { byId, element, setText } from "./dom.js";
import { all, doer, fill, showCells, slider } from "./wizard-kit.js";

const WAVING = {
  wave: ["Wave the mask steadily", "Hold it by its edge. Carry it through all nine parts of the picture, near and far, turning it as you go. The wizard moves on when it has seen enough."],
  turn: ["Turn the mask before the camera", "Hold it by its edge, and turn it left, right, up and down, so that every LED shows. The wizard moves on when it has seen enough."],
  sweep: ["Now wave it faster", "Many cameras read their picture row by row, and only quick movement shows how long that takes. Sweep the mask from side to side, an arm's length each time, with the LEDs towards the camera. The wizard moves on when it has seen enough."],
  solve: ["Thank you", ""],
  board: ["Show the board to the camera", "Keep it flat, let it fill a third of the picture, and tilt it each way. The exposure rises by itself for the paper."],
  rest: ["The mask and the camera", "Wave again after moving an LED, or after changing the camera's focus, zoom or lens."],
};

export function devices(send) {
  // Each change reopens the camera, so it is sent when the slider is let go.
  const showExposure = slider(byId("exposure"), (stops) => send({ do: "exposure", ms: 2 ** stops }), false);
  const lists = all('[data-for="devices"] select');
  for (const list of lists) list.onchange = () => send({ do: "choose", key: list.name, value: list.value });
  return (now) => {
    for (const list of lists) {
      list.parentElement.hidden = !now.choices[list.name];
      if (list.parentElement.hidden) continue;
      fill(list, [now.choices[list.name], now.chosen[list.name]], ([options, chosen]) =>
        options.map(([value, name]) => element("option", { value, selected: value === chosen }, name)),
      );
    }
    showExposure(Math.log2(now.exposure_ms));
    setText(byId("exposure-ms"), `${now.exposure_ms} ms`);
    setText(byId("strays"), now.strays === null ? "" : `${now.strays} learned`);
  };
}

export function mask(send) {
  byId("go-quick").onclick = () => {
    send({ do: "go", step: "projector" });
    send({ do: "method", name: "quick" });
  };
  return (now, { camera_size, selection }) => {
    const [title, how] = WAVING[now.mode === "wave" && selection?.kind === "mask" ? "turn" : now.mode];
    setText(byId("wave-title"), title);
    setText(byId("wave-how"), how);
    const waving = now.mode === "wave" || now.mode === "sweep";
    setText(byId("prompt"), waving ? now.verdict.text : "");
    byId("wave-progress").hidden = now.progress === null;
    byId("wave-progress").value = now.progress ?? 0;
    byId("angles").hidden = !now.angles;
    for (const chip of all("#angles li")) chip.classList.toggle("full", now.angles?.[chip.dataset.angle] === 1);
    doer("solve").hidden = !waving;
    doer("forget_board").hidden = !now.has_board;
    fill(byId("remarks"), now.remarks, (remarks) => remarks.map((remark) => element("li", {}, remark)));
    showCells(now.cells ?? [], camera_size);
  };
}

export function latency(send) {
  const show = slider(byId("latency"), (ms) => send({ do: "latency", ms }));
  byId("sooner").onclick = () => send({ do: "move", x: -1 });
  byId("later").onclick = () => send({ do: "move", x: 1 });
  return (now) => {
    byId("latency").max = now.most_ms;
    show(now.ms);
    setText(byId("latency-ms"), `${Math.round(now.ms)} ms`);
    setText(byId("pad-caption"), "The mask, as you would see it");
  };
}

export function voice() {
  return (now) => {
    doer("enrol").disabled = now.prompt !== null;
    fill(byId("vowels"), now, () =>
      ["Stay silent", ...now.vowels].map((vowel, row) => {
        const heard = { true: "good", false: "warning" }[now.heard[row - 1]] ?? "";
        return element("li", { className: now.prompt?.endsWith(vowel) ? "now" : heard }, vowel);
      }),
    );
  };
}
