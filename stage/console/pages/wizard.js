// The calibration wizard's page.

import { byId, element, setPressed, setText } from "./dom.js";
import { connect, watch } from "./link.js";
import { automatic } from "./wizard-automatic.js";
import { check } from "./wizard-check.js";
import { place, showSelection } from "./wizard-ensemble.js";
import { all, fill, mm, onPress } from "./wizard-kit.js";
import { layout } from "./wizard-layout.js";
import { projector } from "./wizard-marks.js";
import { devices, latency, mask, voice } from "./wizard-steps.js";

const VIEW_GAP_MS = 70;
const GRADES = { good: ["good", "Good."], usable: ["warning", "Usable."], redo: ["fault", "Redo, because"] };

let state;
const send = connect("/live", receive, (online) => (byId("offline").hidden = online || Boolean(state?.finished)));
const steps = Object.fromEntries(
  Object.entries({ layout, devices, mask, place, automatic, projector, latency, check, voice }).map(([name, step]) => [name, step(send)]),
);

function receive(newest) {
  if (!state) startPictures(newest);
  state = newest;
  const { step, now, truth, notice } = state;
  document.body.dataset.step = step;
  document.body.classList.toggle("practice", Boolean(truth));
  byId("practice").hidden = !truth;
  document.querySelector("main").hidden = document.querySelector("footer").hidden = state.finished;
  byId("steps").hidden = state.finished;
  byId("farewell").hidden = !state.finished;
  setText(byId("farewell"), farewell());
  showSelection(state);
  for (const tab of all("#steps button")) {
    tab.hidden = !state.steps.includes(tab.dataset.step);
    setPressed(tab, tab.dataset.step === step);
    tab.classList.toggle("done", state.done.includes(tab.dataset.step));
  }
  for (const form of all("form")) form.hidden = form.dataset.for !== step;
  byId("cells").toggleAttribute("hidden", !now.cells);
  byId("save").hidden = step !== "check" || now.ready;
  byId("next").hidden = !byId("save").hidden;
  byId("next").disabled = !now.ready;
  setText(byId("next"), step === state.steps.at(-1) ? "Finish" : "Next");

  // In the first step nothing has been done that could be redone.
  const waiting = now.verdict.grade === "redo" && step === "devices";
  const [level, word] = waiting ? ["fault", "Not yet:"] : (GRADES[now.verdict.grade] ?? ["", ""]);
  byId("verdict").className = level;
  setText(byId("verdict").firstChild, word);
  setText(byId("verdict").lastChild, now.verdict.text);
  byId("notice").hidden = !notice;
  byId("notice").className = notice?.level ?? "";
  setText(byId("notice"), notice ? notice.text[0].toUpperCase() + notice.text.slice(1) : "");
  fill(byId("health"), state.health, (health) =>
    Object.entries(health).map(([name, { level, message }]) =>
      element("li", { className: level }, element("b", {}, name), message),
    ),
  );
  const secret = truth && tell(truth);
  byId("truth").hidden = !secret;
  setText(byId("truth"), secret ? `Only practice knows: ${secret}` : "");
  steps[step](now, state);
}

function tell(truth) {
  if (state.step === "check" && truth.error_mm !== null) return `the true error is ${mm(truth.error_mm)}`;
  if (state.step === "latency") {
    const lag = truth.lag_mm;
    return lag === null ? "…" : `the dots ${lag > 0 ? "trail" : "run ahead"} by ${mm(Math.abs(lag))}`;
  }
  if (state.now.practice_mm) return `a ruler reads ${state.now.practice_mm} mm between the amber LEDs`;
  if (state.step !== "projector") return "";
  const [x, y] = truth.anchors[[...byId("anchor").options].findIndex(({ value }) => value === state.now.anchor)];
  const miss = Math.hypot(x - state.now.crosshair[0], y - state.now.crosshair[1]) * truth.pixel_mm;
  return truth.arrived ? `the crosshair is ${mm(miss)} off` : "the performer is on the way";
}

function farewell() {
  if (state.truth) return "That was practice.\nOn a real stage, run: hypermask calibrate";
  if (state.unsaved) return `Not saved yet.\nTo go on, run${state.selection ? " the same command" : ": hypermask calibrate"}`;
  return "The calibration is saved.\nStart the show with: hypermask run";
}

function startPictures({ truth }) {
  watch(byId("camera"), "/camera.jpg", 2 * VIEW_GAP_MS, () => byId("camera").checkVisibility());
  watch(byId("known-camera"), "/known-camera.jpg", 2 * VIEW_GAP_MS, () => byId("known-camera").checkVisibility());
  if (truth) watch(byId("close-up"), "/close-up.jpg", VIEW_GAP_MS, () => byId("close-up").checkVisibility());
}

for (const form of all("form")) form.onsubmit = (event) => event.preventDefault();
for (const button of all("[data-do]")) onPress(button, () => send({ do: button.dataset.do }));
for (const tab of all("#steps button")) tab.onclick = () => send({ do: "go", step: tab.dataset.step });

// A clicked button gives up the focus, so that Enter and the arrows always mean the same.
addEventListener("click", ({ target, detail }) => detail && target.closest("button")?.blur());
addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("select")) return;
  const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
  if (way && !event.target.matches("input") && ["projector", "latency"].includes(state?.step)) {
    const pixels = event.shiftKey ? 8 : event.repeat ? 1 : 0.5;
    send({ do: "move", x: way[0] * pixels, y: way[1] * pixels });
    event.preventDefault();
  } else if (event.key === "Enter" && !event.repeat && !event.target.matches("button, a, summary")) {
    const first = all(".primary").find((button) => button.checkVisibility());
    if (first && !("noEnter" in first.dataset)) first.click(); // a stray Enter must not start the flashing
  } else if (event.key === "Escape" && state?.step === "automatic") {
    send({ do: "stop" });
  }
});
