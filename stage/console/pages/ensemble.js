// What the page gains with several masks, cameras or projectors. It is not loaded for one of each.

import { addressFor, choice, choiceButton, choose } from "./choice.js";
import { byId, element, setPressed, setText } from "./dom.js";
import { previews } from "./previews.js";
import { StagePlan } from "./stage-plan.js";

const SILENT_DB = -70;

export function open(ensemble, send) {
  const style = element("link", { rel: "stylesheet", href: "ensemble.css" });
  const plan = new StagePlan(ensemble);
  const added = [style, plan.figure];
  const parts = [(states) => plan.show(states)];
  const stop = new AbortController();
  const several = ensemble.masks.length > 1;

  document.head.append(style);
  byId("camera").parentElement.after(plan.figure);
  if (ensemble.cameras.length > 1) added.push(addCameraButtons(ensemble.cameras));
  if (several) {
    choice.masks = ensemble.masks;
    const cards = ensemble.masks.map(performerCard);
    const performers = element("div", { id: "performers", role: "group", ariaLabel: "Performers" }, choiceButton({}, "All"), ...cards.map(({ card }) => card));
    const whom = element("p", { id: "whom", role: "status" });
    const bar = element("div", { id: "whom-bar" }, whom, swapButtons(ensemble.swaps, send, stop.signal));
    const gaze = gazeButtons(ensemble.masks, send);
    byId("controls").before(performers, bar);
    byId("gestures").after(...gaze.row);
    added.push(performers, bar, ...gaze.row);
    parts.push(gaze.show, (states) => cards.forEach(({ show }, n) => show(states[n])));
    previews.faces = cards.map(({ face }) => face);
    addEventListener("choice", () => whom.replaceChildren("Controls and keys: ", element("b", {}, choice.mask || "all")), { signal: stop.signal });
    choose(choice.mask);
  }
  byId("stage").classList.add(several ? "several-masks" : "one-mask");

  return {
    show: (states) => parts.forEach((show) => show(states)),
    close() {
      stop.abort();
      plan.close();
      for (const each of added) each.remove();
      byId("stage").classList.remove("several-masks", "one-mask");
      choice.masks = [];
      previews.camera = 0;
      previews.faces = [byId("face")];
    },
  };
}

function addCameraButtons(cameras) {
  const buttons = cameras.map(({ name }, n) => element("button", { onclick: () => pick(n) }, name));
  function pick(camera) {
    previews.camera = camera;
    buttons.forEach((button, n) => setPressed(button, n === camera));
  }
  pick(0);
  return byId("camera").parentElement.appendChild(element("div", { id: "cameras", role: "group", ariaLabel: "Camera" }, ...buttons));
}

function performerCard(mask) {
  const face = element("canvas", { width: 1, height: 1 });
  const [tracking, expression, character] = ["tracking", "expression", "character"].map((className) => element("span", { className }));
  const voice = element("meter", { min: SILENT_DB, max: 0, high: -4, optimum: -20, value: SILENT_DB, ariaLabel: "Voice" });
  const words = element("span", { className: "words" }, element("b", { title: mask.name }, mask.name), tracking, expression, character, voice);
  const card = choiceButton(mask, element("span", { className: "face" }, face), words);
  function show(state) {
    if (tracking.dataset.state !== state.tracking) tracking.dataset.state = state.tracking;
    setText(tracking, state.tracking);
    setText(expression, state.blackout ? "blackout" : state.expression.replaceAll("_", " "));
    expression.classList.toggle("dark", state.blackout);
    setText(character, state.face.replaceAll("_", " "));
    const level = Math.round(state.voice_db ?? SILENT_DB);
    if (voice.value !== Math.max(level, SILENT_DB)) voice.value = level;
  }
  return { card, face, show };
}

// Of many pairs, only the chosen performer's are offered.
function swapButtons(pairs, send, signal) {
  const buttons = pairs.map(([one, other]) => {
    const title = "Press if these two faces are on each other's masks";
    return element("button", { title, onclick: () => send(`/mask/${one}/swap/${other}`) }, `Swap ${one} ⇄ ${other}`);
  });
  const hint = element("span", {}, "To swap two faces, choose one of them");
  const many = pairs.length > 2;
  function offer() {
    buttons.forEach((button, n) => (button.hidden = many && !pairs[n].includes(choice.mask)));
    hint.hidden = !many || Boolean(choice.mask);
  }
  addEventListener("choice", offer, { signal });
  return element("div", { id: "swaps", className: "row" }, hint, ...buttons);
}

// Nobody is told to look at themselves. A second press frees the eyes.
function gazeButtons(masks, send) {
  const names = masks.map(({ name }) => name);
  const lookers = (target) => names.filter((name) => name !== target && [name, ""].includes(choice.mask));
  const gazes = names.map((target) => ({ label: target, wanted: () => lookers(target).map((name) => [name, target]) }));
  if (names.length === 2) gazes.push({ label: "each other", wanted: () => (choice.mask ? [] : [names, names.toReversed()]) });
  const buttons = gazes.map(({ label, wanted }) => {
    const button = element("button", { ariaLabel: `look at ${label}` }, label);
    button.onclick = () => {
      const pressed = button.getAttribute("aria-pressed") === "true";
      for (const [name, target] of wanted()) send(addressFor(name, `/gaze/${pressed ? "free" : target}`));
    };
    return button;
  });
  function show(states) {
    gazes.forEach(({ wanted }, n) => {
      const pairs = wanted();
      if (buttons[n].disabled !== !pairs.length) buttons[n].disabled = !pairs.length;
      setPressed(buttons[n], pairs.length > 0 && pairs.every(([name, target]) => states[names.indexOf(name)].gaze === target));
    });
  }
  return { row: [element("h2", {}, "Look at"), element("div", { id: "gazes", className: "row" }, ...buttons)], show };
}
