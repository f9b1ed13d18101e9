// A photo with points to drag. A view is { photo, side, points, seen, guesses, found }, in the photo's pixels.

import { byId, setPressed } from "./dom.js";
import { say } from "./workshop_parts.js";

const POINT_PX = 3.5;
const REACH_PX = 22;
const MOST_UNDOS = 200;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const MOUTH = ["lips", "upper_gap", "lower_gap"];
const ZOOMS = { "Whole face": ["outline"], Eyes: ["left_eye", "right_eye", "left_brow", "right_brow"], Mouth: MOUTH, "Whole photo": null };
const GROUPS = [["left_eye", "left_iris"], ["right_eye", "right_iris"], MOUTH, ["nose", "left_wing", "right_wing"]];
const MEANINGS = {
  eye: "The edge of the lids, from corner to corner.",
  iris: "The middle of the iris, and a point on its rim.",
  brow: "The middle line of the brow.",
  nose: "The bridge of the nose, its tip, and where it meets the lip.",
  wing: "The side of the nose, and the outer edge of the nostril.",
  cheek: "The cheek. It seldom needs moving.",
  lips: "The outer edge of the lips.",
  gap: "The inner edges of the lips: blue above any teeth and pink below. For shut lips, both on the seam.",
  outline: "The edge of the face, from the upper forehead round the jaw.",
};
// What each of the three taps is, and the point that it places.
const TAPS = {
  front: [["the pupil on the left of the picture", "right_iris", 0], ["the pupil on the right", "left_iris", 0], ["where the lips meet", "upper_gap", 1]],
  side: (side) => [["the pupil", `${side}_iris`, 0], ["the tip of the nose", "nose", 1], ["the bottom of the chin", "outline", 7]],
};

function shape(tag, attributes = {}) {
  const made = document.createElementNS(byId("sheet").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

// A Catmull-Rom curve.
function through(points, closed = false) {
  const at = (n) => points[closed ? (n + points.length) % points.length : Math.min(Math.max(n, 0), points.length - 1)];
  const handle = (n, way) => at(n).map((value, axis) => value + (way * (at(n + 1)[axis] - at(n - 1)[axis])) / 6);
  const spans = points.slice(closed ? 0 : 1).map((_, n) => `C${handle(n, 1)} ${handle(n + 1, -1)} ${at(n + 1)}`);
  return `M${points[0]} ${spans.join(" ")}`;
}

// The affine map that takes three points to three others.
function carrying(from, to) {
  const frame = ([[x, y], a, b]) => new DOMMatrix([a[0] - x, a[1] - y, b[0] - x, b[1] - y, x, y]);
  return frame(to).multiply(frame(from).inverse());
}

export class Easel {
  #sheet = byId("sheet");
  #photo = shape("image");
  #marks = shape("g");
  #size = [1, 1];
  #view;
  #chosen = null; // a feature's name, and the number of its point
  #taps = null;
  #undos = [];
  #whole = false;

  constructor(changed) {
    this.changed = changed;
    this.#sheet.append(this.#photo, this.#marks);
    this.#sheet.onpointerdown = (event) => this.#press(event);
    this.#sheet.onpointerup = this.#sheet.onpointercancel = () => (this.#sheet.onpointermove = null);
    this.#sheet.onkeydown = (event) => this.#key(event);
    this.#sheet.onwheel = (event) => this.#wheel(event);
    byId("place").onclick = () => this.#setTaps(this.#taps ? null : []);
    byId("whole").onclick = ({ target }) => setPressed(target, (this.#whole = !this.#whole));
    byId("undo").onclick = () => this.#undo();
    byId("zoom").append(...Object.keys(ZOOMS).map((name) => new Option(name)));
    byId("zoom").onchange = ({ target }) => this.#zoom(target.value);
    new ResizeObserver(() => this.#view && this.#draw()).observe(this.#sheet);
  }

  show(view) {
    [this.#view, this.#chosen, this.#undos] = [view, null, []];
    this.#sheet.toggleAttribute("hidden", !view);
    if (!view) return;
    this.#size = view.size;
    const [width, height] = view.size;
    const placing = { href: `/faces/photo/${view.photo}`, x: -0.5, y: -0.5, width, height };
    this.#photo.replaceWith((this.#photo = shape("image", placing)));
    this.#setTaps(view.found ? null : []);
  }

  get #steps() {
    return this.#view.side === "front" ? TAPS.front : TAPS.side(this.#view.side);
  }

  get #pixel() {
    return 1 / (this.#sheet.getScreenCTM()?.a || 1);
  }

  #seen(name) {
    return this.#view.points[name].filter((_, n) => this.#view.seen[this.#view.side][name][n]);
  }

  #setTaps(taps) {
    this.#taps = taps;
    this.#sheet.classList.toggle("placing", taps !== null);
    setPressed(byId("place"), taps !== null);
    if (taps) say(`Place the face by hand, ${taps.length + 1} of 3: tap ${this.#steps[taps.length][0]}.`, "warning");
    else say("Drag any point that is out of place. The lids and the lips matter most.");
    if (!taps?.length) this.#zoom(taps ? "Whole photo" : "Whole face");
  }

  #tap(place) {
    const taps = [...this.#taps, place];
    if (taps.length < 3) return this.#setTaps(taps);
    const guess = this.#view.guesses[this.#view.side];
    const map = carrying(this.#steps.map(([, name, n]) => guess[name][n]), taps);
    if (!(map.a * map.d - map.b * map.c > 0)) return this.#setTaps([]); // a reflection: the eyes were swapped
    this.#remember();
    for (const [name, points] of Object.entries(guess)) {
      this.#view.points[name] = points.map(([x, y]) => map.transformPoint({ x, y })).map(({ x, y }) => [x, y]);
    }
    this.#view.found = true;
    this.#setTaps(null);
    this.changed();
  }

  #place({ clientX, clientY }) {
    const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(this.#sheet.getScreenCTM().inverse());
    return [x, y];
  }

  #press(event) {
    let last = this.#place(event);
    if (this.#taps) return this.#tap(last);
    let least = REACH_PX * this.#pixel;
    this.#chosen = null;
    for (const [name, points] of Object.entries(this.#view.points)) {
      points.forEach((point, n) => {
        const distance = Math.hypot(point[0] - last[0], point[1] - last[1]);
        // Of two points in one place, as on shut lips, a press from below takes the lower lip's.
        const nearer = distance < least - 1e-6 || (distance < least + 1e-6 && last[1] > point[1]);
        if (nearer && this.#seen(name).includes(point)) [least, this.#chosen] = [distance, [name, n]];
      });
    }
    if (this.#chosen) {
      this.#remember();
      say(MEANINGS[this.#chosen[0].split("_").at(-1)]);
    }
    this.#sheet.setPointerCapture(event.pointerId);
    this.#sheet.onpointermove = (event) => {
      const now = this.#place(event);
      const [dx, dy] = [now[0] - last[0], now[1] - last[1]];
      const box = this.#sheet.viewBox.baseVal;
      if (!this.#chosen) return this.#frame(box.x - dx, box.y - dy, box.width, box.height);
      last = now;
      this.#move(dx, dy, event.shiftKey);
    };
    this.#draw();
  }

  #move(dx, dy, shifted) {
    const [name, n] = this.#chosen;
    const all = this.#view.points;
    const group = GROUPS.find((names) => names.includes(name)) ?? [name];
    const own = name.endsWith("iris") && n === 0 ? all[name] : [all[name][n]];
    for (const point of this.#whole || shifted ? group.flatMap((each) => all[each]) : own) {
      point[0] += dx;
      point[1] += dy;
    }
    this.#draw();
    this.changed();
  }

  #key(event) {
    if (event.key === "z" && (event.ctrlKey || event.metaKey)) return this.#undo();
    if (!(event.key in ARROWS) || !this.#chosen) return;
    event.preventDefault();
    this.#remember();
    this.#move(...ARROWS[event.key].map((way) => way * this.#pixel), event.shiftKey);
  }

  #wheel(event) {
    event.preventDefault();
    const [x, y] = this.#place(event);
    const box = this.#sheet.viewBox.baseVal;
    const width = Math.min(Math.max(box.width * 1.15 ** Math.sign(event.deltaY), 20), 4 * Math.max(...this.#size));
    const scale = width / box.width;
    this.#frame(x + (box.x - x) * scale, y + (box.y - y) * scale, width, box.height * scale);
  }

  #remember() {
    this.#undos = [...this.#undos, structuredClone(this.#view.points)].slice(-MOST_UNDOS);
  }

  #undo() {
    const now = JSON.stringify(this.#view.points);
    while (JSON.stringify(this.#undos.at(-1)) === now) this.#undos.pop(); // a press that moved nothing
    this.#view.points = this.#undos.pop() ?? this.#view.points;
    this.#draw();
    this.changed();
  }

  #zoom(name) {
    byId("zoom").value = name;
    if (!ZOOMS[name]) return this.#frame(0, 0, ...this.#size);
    const points = [...ZOOMS[name], ...(name === "Whole face" ? ["nose"] : [])].flatMap((each) => this.#seen(each));
    const [[left, right], [top, bottom]] = [0, 1].map((axis) => [Math.min, Math.max].map((end) => end(...points.map((p) => p[axis]))));
    const margin = 0.1 * Math.max(right - left, bottom - top, 10);
    this.#frame(left - margin, top - margin, right - left + 2 * margin, bottom - top + 2 * margin);
  }

  #frame(...box) {
    this.#sheet.setAttribute("viewBox", box.join(" "));
    this.#draw();
  }

  #draw() {
    const groups = Object.entries(this.#view.points).map(([name, points]) => {
      const group = shape("g", { "data-feature": name });
      const seen = this.#seen(name);
      if (seen.length === points.length) group.append(...this.#lines(name, points));
      for (const point of seen) {
        const chosen = point === this.#view.points[this.#chosen?.[0]]?.[this.#chosen[1]];
        const r = POINT_PX * this.#pixel * (chosen ? 2 : 1);
        group.append(shape("circle", { class: `point${chosen ? " chosen" : ""}`, cx: point[0], cy: point[1], r }));
      }
      return group;
    });
    this.#marks.replaceChildren(...groups);
  }

  #lines(name, points) {
    const path = (line, closed) => shape("path", { d: through(line, closed) });
    const lips = this.#view.points.lips;
    const corner = name === "lips" ? 6 : 4;
    if (name === "lips" || name.endsWith("eye")) return [path(points.slice(0, corner + 1)), path([...points.slice(corner), points[0]])];
    if (name.endsWith("gap")) return [path([lips[0], ...points, lips[6]])];
    if (name.endsWith("cheek")) return [];
    if (!name.endsWith("iris")) return [path(points, name === "outline")];
    const [[cx, cy], [x, y]] = points;
    return [shape("circle", { class: "ring", cx, cy, r: Math.hypot(x - cx, y - cy) })];
  }
}
