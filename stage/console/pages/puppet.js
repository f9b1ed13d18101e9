// Who drives the face, and the lessons that fit it to a puppeteer. GO and Panic stay in view throughout.

import { addressFor, choice, choiceButton } from "./choice.js";
import { byId, element, setPressed, setText } from "./dom.js";
import { watch } from "./link.js";
import { Lesson, Mirror } from "./puppet-lesson.js";

const FACE_GAP_MS = 120;
const SLOWED_GAP_MS = 2000;
const LESSONS = {
  views: ["Teach the webcam", "Put the two marks on the eyes first. About 90 seconds."],
  neutral: ["Set neutral", "The face at rest. Do it again whenever the camera has moved."],
  range: ["Learn range", "Measures how far this face moves, so that its widest smile gives the character's widest. About a minute."],
  feelings: ["Learn feelings", "Each feeling at three strengths, in the puppeteer's own way."],
};
const spoken = (name) => (name === "none" ? "script" : name.replaceAll("_", " "));

export function open(send) {
  const style = element("link", { rel: "stylesheet", href: "puppet.css" });
  const page = element("section", { id: "puppet", hidden: true, ariaLabel: "Puppeteers" });
  const toggle = element("button", { id: "puppeteers", onclick: () => reveal(page.hidden) }, "Puppeteers");
  const desks = new Map(); // by mask; only the chosen one is on the page
  let shown;
  let chooser;

  function reveal(shown) {
    page.hidden = !shown;
    byId("stage").hidden = shown;
    setPressed(toggle, shown);
  }

  document.head.append(style);
  byId("tools").prepend(toggle);
  byId("stage").after(page);
  return {
    show(state) {
      if (state.masks && !choice.masks.length) return; // the performers are still being loaded
      const mask = state.masks ? choice.mask : "";
      const own = state.masks ? state.masks[mask] : state;
      if (!desks.has(mask)) desks.set(mask, buildFor(mask, page, state, send));
      if (shown !== desks.get(mask)) {
        shown = desks.get(mask);
        chooser ??= state.masks ? choiceRow() : "";
        page.classList.remove("teaching");
        page.replaceChildren(chooser, ...shown.elements);
      }
      for (const show of shown.parts) show(own);
    },
    close() {
      reveal(false);
      for (const each of [style, page, toggle]) each.remove();
    },
  };
}

function choiceRow() {
  const buttons = [choiceButton({}, "All"), ...choice.masks.map((mask) => choiceButton(mask, mask.name))];
  return element("div", { id: "puppet-choice", className: "row" }, element("h2", {}, "Puppeteers of"), ...buttons);
}

// Returns its elements, and a function for each part, which brings that up to date.
function buildFor(mask, page, state, send) {
  if (!state.masks) return build(page, state, send, "");
  const sendFor = (request) => send({ ...request, mask });
  if (mask && state.masks[mask]) return build(page, state.masks[mask], sendFor, addressFor(mask, ""));
  const desk = element("div", { id: "puppet-desk" });
  const parts = mask ? [] : [regions(desk, state.masks[""], sendFor)];
  const note = mask ? `${mask} has no puppeteer. Give one under masks.${mask}.puppet in config.yaml.` : "Choose a performer to see or teach their puppeteer.";
  desk.append(element("p", { className: "card" }, note));
  return { elements: [desk], parts };
}

// `folder` starts the addresses of that mask's pictures.
function build(page, first, send, folder) {
  const mirror = first.sources.webcam && new Mirror(folder);
  const lesson = new Lesson(send, folder);
  const face = element("img", { alt: "" });
  const projected = element("figure", {}, face, element("figcaption", {}, "As projected"));
  const pictures = element("div", { id: "puppet-pictures" }, lesson.figure, mirror?.figure ?? "", projected);
  watch(face, `${folder}/face.jpg`, () => (byId("views").matches(".slowed") ? SLOWED_GAP_MS : FACE_GAP_MS), () => projected.offsetParent);
  const desk = element("div", { id: "puppet-desk" });
  const parts = [regions(desk, first, send), ...Object.keys(first.sources).map((name) => source(desk, name, first, mirror, send))];
  if (first.voice) parts.push(voice(desk));
  parts.push((state) => {
    const running = lesson.show(state.sources);
    mirror?.show(state.sources.webcam);
    page.classList.toggle("teaching", running);
    desk.hidden = projected.hidden = running;
    if (mirror) mirror.figure.hidden = running && !state.sources.webcam.lesson;
  });
  return { elements: [pictures, lesson.prompt, desk], parts };
}

function regions(desk, first, send) {
  const buttons = [];
  const rows = ["face", ...Object.keys(first.parts)].map((region) => {
    const row = first.drivers.map((driver) => {
      const parts = region === "face" ? driver : `${region}=${driver}`;
      const button = element("button", { onclick: () => send({ parts }) }, spoken(driver));
      button.dataset.parts = parts;
      buttons.push({ button, region, driver });
      return button;
    });
    return [element("h2", {}, region), element("div", { className: "row" }, ...row)];
  });
  desk.append(element("div", { className: "card regions" }, ...rows.flat()));
  return ({ parts }) => {
    for (const { button, region, driver } of buttons) {
      setPressed(button, (region === "face" ? Object.values(parts) : [parts[region]]).every((each) => each === driver));
    }
  };
}

function source(desk, name, first, mirror, send) {
  const reading = element("span");
  const outcome = element("p", { role: "status" });
  const meters = Object.keys(first.parts).map(() => element("meter", { min: 0, max: 1 }));
  const which = element("select", { ariaLabel: "Which feelings to learn" }, new Option("all six", ""), ...first.emotions.map((each) => new Option(each)));
  which.onchange = () => which.blur(); // Space must be GO again
  const kinds = Object.keys(LESSONS).filter((kind) => kind !== "views" || "views" in first.sources[name].knows);
  const buttons = kinds.map((kind) => {
    const onclick = () => send({ source: name, lesson: kind, feeling: which.value, eyes: mirror?.marks });
    return element("button", { id: `${name}-${kind}`, title: LESSONS[kind][1], onclick });
  });
  const levels = Object.keys(first.parts).map((region, n) => element("label", { className: "level" }, region, meters[n]));
  desk.append(
    element(
      "div",
      { id: `source-${name}`, className: "card" },
      element("div", { className: "heading" }, element("h2", {}, name), reading, ...levels),
      element("div", { className: "row" }, ...buttons, which),
      outcome,
    ),
  );
  return ({ sources }) => {
    const state = sources[name];
    const knows = { ...state.knows, feelings: state.examples.length > 0 };
    setText(reading, state.seen ? state.feeling : "no face");
    meters.forEach((meter, n) => (meter.value = state.levels[n]));
    kinds.forEach((kind, n) => {
      setText(buttons[n], LESSONS[kind][0] + (knows[kind] ? " ✓" : ""));
      buttons[n].disabled = kind !== "views" && !state.seen;
    });
    outcome.className = state.outcome.level;
    setText(outcome, state.outcome.message);
  };
}

function voice(desk) {
  const reading = element("span", { id: "spoken-feeling" });
  const accuracy = element("span", { className: "level" });
  desk.append(element("div", { className: "card" }, element("div", { className: "heading" }, element("h2", {}, "voice"), reading, accuracy)));
  return ({ voice }) => {
    setText(reading, voice.feeling ?? "silent");
    setText(accuracy, `${Math.round(100 * voice.accuracy)}% right at enrolment`);
  };
}
