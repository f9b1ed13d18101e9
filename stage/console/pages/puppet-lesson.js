// What a puppeteer watches during a lesson. Both pictures are mirrored, so that copying is natural.

import { element, setText } from "./dom.js";
import { watch } from "./link.js";

const POSE_GAP_MS = 200;
const WEBCAM_GAP_MS = 100;

export class Lesson {
  #source = null;

  constructor(send, folder) {
    const picture = element("img", { id: "pose", alt: "" });
    this.figure = element("figure", {}, picture, element("figcaption", {}, "Copy this"));
    this.words = element("p", { id: "lesson-words", role: "status" });
    this.step = element("h2");
    this.bar = element("progress", { max: 1 });
    const cancel = element("button", { id: "lesson-cancel", onclick: () => send({ source: this.#source, lesson: null }) }, "Cancel");
    this.prompt = element("div", { id: "lesson", className: "card" }, this.step, this.words, this.bar, cancel);
    watch(picture, `${folder}/puppet/pose.jpg`, POSE_GAP_MS, () => this.figure.offsetParent);
  }

  // Returns whether a lesson is running.
  show(sources) {
    const [name, { lesson, seen }] = Object.entries(sources).find(([, each]) => each.lesson) ?? [null, {}];
    this.#source = name;
    this.figure.hidden = this.prompt.hidden = !lesson;
    if (!lesson) return false;
    const phase = !seen ? "waiting for the face" : lesson.holding ? "hold it" : "get ready";
    setText(this.step, `${lesson.number} of ${lesson.of}: ${phase}`);
    setText(this.words, lesson.words);
    this.bar.value = lesson.progress;
    this.prompt.classList.toggle("holding", lesson.holding);
    return true;
  }
}

// The webcam's picture. Places are in widths of the picture, as the camera sees it.
export class Mirror {
  marks = [[0.42, 0.28], [0.58, 0.28]];

  constructor(folder) {
    this.picture = element("img", { id: "webcam", alt: "", draggable: false });
    this.rings = this.marks.map(() => element("i", { className: "mark" }));
    this.dots = this.marks.map(() => element("i", { className: "found" }));
    this.caption = element("figcaption");
    this.frame = element("div", { className: "frame" }, this.picture, ...this.rings, ...this.dots);
    this.figure = element("figure", { id: "mirror" }, this.frame, this.caption);
    this.picture.onload = () => this.frame.style.setProperty("--aspect", this.picture.naturalWidth / this.picture.naturalHeight);
    this.picture.onpointerdown = (event) => this.#place(event);
    watch(this.picture, `${folder}/puppet/webcam.jpg`, WEBCAM_GAP_MS, () => this.figure.offsetParent);
  }

  show({ eyes, knows, lesson }) {
    const marking = "views" in knows && !(lesson && eyes);
    setText(this.caption, marking && !lesson ? "To teach it, click on each eye" : "Webcam");
    this.rings.forEach((ring, n) => this.#put(ring, marking && this.marks[n]));
    this.dots.forEach((dot, n) => this.#put(dot, eyes?.[n]));
  }

  // The older mark moves, so that any two clicks place both.
  #place({ clientX, clientY }) {
    const box = this.picture.getBoundingClientRect();
    this.marks = [this.marks[1], [(box.right - clientX) / box.width, (clientY - box.top) / box.width]];
  }

  #put(mark, place) {
    mark.hidden = !place;
    if (!place) return;
    mark.style.right = `${place[0] * this.frame.clientWidth}px`;
    mark.style.top = `${place[1] * this.frame.clientWidth}px`;
  }
}
