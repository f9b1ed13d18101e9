// The automatic step: its warning, the way round the beam, and what it found.

import { byId, element, setText } from "./dom.js";
import { all, doer, fill, setAttributes } from "./wizard-kit.js";

const RING = 0.24; // of the picture's height, at the first distance
const MASK = { rx: 0.13, ry: 0.18 };
const WANTED = {
  rig: "Let the rig measure itself",
  touch_up: "Touch up after a bump",
  delay: "Measure the delay again",
};
const BY_HAND = "It could not finish: the reason is below. If that cannot be mended, put the filter back and calibrate by hand.";
const PARTS = {
  rig: ["delay", "stripes", "gamma", "dots", "filter"],
  touch_up: ["delay", "stripes", "dots", "filter"],
  delay: ["delay"],
};
// Each phase's part, its title, and how to do it.
const PHASES = {
  light: ["delay", "Hold the mask still", "The wizard is finding how bright to make its patterns."],
  delay: ["delay", "Hold the mask still", "The projector is flashing. Do not look into it."],
  stripes: ["stripes", "Keep holding it still", "Stripes show which of the projector's pixels fall on the mask."],
  gamma: ["gamma", "Keep holding it still", "Greys show the projector's gamma."],
  dots: ["dots", "Carry the mask into the ring", "Go slowly, and keep turning it gently: left and right, up and down. The dots follow it. A larger ring is nearer to the projector."],
  rest: ["filter", "Put the mask down", "Stand it on a chair or a stand in the beam, with its LEDs towards the camera. Leave the filter off for now."],
  filter: ["filter", "Put the filter back", "A filter moves the picture a little. Touch neither the mask nor the camera's mount, so that this can be measured."],
  shift: ["filter", "Leave the mask standing", ""],
  solve: [null, "Thank you", ""],
};

export function automatic(send) {
  for (const button of all("[data-prepare]")) button.onclick = () => send({ do: "prepare", what: button.dataset.prepare });
  for (const id of ["skip-ring", "filter-back"]) byId(id).onclick = () => send({ do: "go_on" });
  byId("by-hand").onclick = () => send({ do: "go", step: byId("by-hand").dataset.step });

  return (now, { selection }) => {
    const { phase, wanted, figures } = now;
    const running = phase in PHASES;
    const [part, title, how] = PHASES[phase] ?? [null, WANTED[wanted] ?? "What the rig found", phase === "refused" ? BY_HAND : ""];
    document.body.dataset.phase = phase;
    setText(byId("automatic-title"), title);
    setText(byId("automatic-how"), how);
    setText(byId("route-prompt"), running ? now.verdict.text : "");
    setText(byId("pad-caption"), "The mask, as you would see it");

    byId("before-start").hidden = doer("start").hidden = byId("by-hand").hidden = running || !wanted;
    byId("stand-needed").hidden = wanted === "delay";
    byId("by-hand").dataset.step = wanted === "delay" ? "latency" : "projector";
    setText(byId("ceiling"), `${Math.round(100 * now.ceiling)}%`);
    setText(doer("start"), phase === "refused" ? "Start flashing again" : "Start flashing");
    doer("stop").hidden = !now.can_stop;
    setText(doer("stop"), running ? "Stop" : "Back");
    byId("skip-ring").hidden = phase !== "dots";
    byId("filter-back").hidden = phase !== "filter";
    byId("time-only").hidden = running || !now.can_time || wanted === "delay";
    byId("measure-again").hidden = Boolean(wanted);
    byId("automatic-progress").hidden = byId("parts").hidden = !running;
    byId("automatic-progress").value = now.progress ?? 0;
    const parts = PARTS[selection?.kind === "mask" ? "touch_up" : wanted] ?? [];
    for (const chip of all("#parts li")) {
      const place = parts.indexOf(chip.dataset.part);
      chip.hidden = place < 0;
      chip.className = chip.dataset.part === part ? "now" : !part || place < parts.indexOf(part) ? "full" : "";
    }

    byId("findings").hidden = !figures;
    const found = figures ? tiles(figures) : [];
    fill(byId("findings"), found, (rows) => rows.map(([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value))));
    fill(byId("notes"), figures?.notes ?? [], (notes) => notes.map((note) => element("li", {}, note)));
    showRoute(now);
  };
}

function tiles({ latency_ms, jitter_ms, dots, gamma }) {
  const jitter = jitter_ms === null ? "" : `; jitter ${jitter_ms.toFixed(1)} ms`;
  return [[`Delay${jitter}`, latency_ms && `${Math.round(latency_ms)} ms`], ["Marks", dots], ["Gamma", gamma?.toFixed(2)]].filter(([, value]) => value);
}

function showRoute({ size: [width, height], place, at }) {
  const map = byId("route-map");
  const [frame, ring, mask] = map.children;
  map.setAttribute("viewBox", `0 0 ${width} ${height}`);
  setAttributes(frame, { width, height });
  ring.toggleAttribute("hidden", !place);
  mask.toggleAttribute("hidden", !at);
  if (place) setAttributes(ring, { cx: place[0] * width, cy: place[1] * height, r: (RING * height) / place[2] });
  if (at) setAttributes(mask, { cx: at[0] * width, cy: at[1] * height, rx: (MASK.rx * height) / at[2], ry: (MASK.ry * height) / at[2] });
}
