// The stage from above, with the first camera at the bottom. It is drawn only when someone has moved.

import { element } from "./dom.js";

const CAMERA = "#a9b4c6";
const PROJECTOR = "#e5b04a";
const MARGIN_PX = 22;
const ROOM_M = 0.4; // is kept round a performer, so that the scale seldom changes
const FARTHEST_M = 30;
const AHEAD_M = 1.5; // of each device is in view before anybody is found
const HEAD_PX = 7;
const radians = (degrees) => ((degrees - 90) * Math.PI) / 180; // on the canvas

export class StagePlan {
  #canvas = element("canvas", { id: "plan", role: "img", ariaLabel: "The stage from above" });
  #resizing = new ResizeObserver(() => this.#draw());
  #low = [Infinity, Infinity];
  #high = [-Infinity, -Infinity];
  #performers = []; // where each was last seen
  #shown = "";

  constructor({ masks, cameras, projectors }) {
    this.masks = masks;
    this.devices = [...projectors.map((each) => ({ ...each, colour: PROJECTOR })), ...cameras.map((each) => ({ ...each, colour: CAMERA }))];
    this.figure = element("figure", {}, this.#canvas, element("figcaption", { className: "steady" }, "From above"));
    for (const { at, field } of this.devices) {
      const [left, right] = field.map(radians);
      const aim = Math.atan2(Math.sin(left) + Math.sin(right), Math.cos(left) + Math.cos(right));
      this.#include(at, 0);
      this.#include([at[0] + AHEAD_M * Math.cos(aim), at[1] - AHEAD_M * Math.sin(aim)], 0);
    }
    this.#resizing.observe(this.figure);
  }

  show(states) {
    const news = JSON.stringify(states.map(({ stands }) => stands));
    if (news === this.#shown) return;
    this.#shown = news;
    states.forEach(({ stands }, n) => {
      const outside = stands?.at.some((metres, axis) => metres < this.#low[axis] || metres > this.#high[axis]);
      if (outside && Math.hypot(...stands.at) < FARTHEST_M) this.#include(stands.at, ROOM_M);
      if (stands || this.#performers[n]) this.#performers[n] = { ...(stands ?? this.#performers[n]), lost: !stands };
    });
    this.#draw();
  }

  close() {
    this.#resizing.disconnect();
  }

  #include(place, room) {
    this.#low = this.#low.map((metres, axis) => Math.min(metres, place[axis] - room));
    this.#high = this.#high.map((metres, axis) => Math.max(metres, place[axis] + room));
  }

  #draw() {
    const canvas = this.#canvas;
    const { clientWidth: width, clientHeight: height } = this.figure;
    if (!width || !height) return;
    const [across, down] = [width, height].map((pixels) => Math.round(pixels * devicePixelRatio));
    if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
    const [spanX, spanZ] = this.#high.map((metres, axis) => Math.max(metres - this.#low[axis], 1));
    const [middleX, middleZ] = this.#high.map((metres, axis) => (metres + this.#low[axis]) / 2);
    const scale = Math.max(Math.min((width - 2 * MARGIN_PX) / spanX, (height - 2 * MARGIN_PX) / spanZ), 2);
    const pixel = ([x, z]) => [width / 2 + (x - middleX) * scale, height / 2 - (z - middleZ) * scale];
    const pen = canvas.getContext("2d");
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, width, height);
    drawMetres(pen, pixel([0, 0]), scale, width, height);
    for (const device of this.devices) drawField(pen, pixel(device.at), device, width + height);
    const labels = [];
    for (const { at, name, colour } of this.devices) {
      drawDevice(pen, pixel(at), colour);
      labels.push([name, pixel(at), colour, "11px"]);
    }
    this.#performers.forEach((performer, n) => {
      drawPerformer(pen, pixel(performer.at), performer, this.masks[n].colour);
      labels.unshift([this.masks[n].name, pixel(performer.at), this.masks[n].colour, "600 12px"]);
    });
    drawLabels(pen, labels, width, height);
  }
}

function drawMetres(pen, [originX, originY], scale, width, height) {
  pen.fillStyle = "#1b1b21";
  for (let x = originX % scale; x < width; x += scale) pen.fillRect(Math.round(x), 0, 1, height);
  for (let y = originY % scale; y < height; y += scale) pen.fillRect(0, Math.round(y), width, 1);
}

function drawField(pen, [x, y], { field, colour }, reach) {
  const [left, right] = field.map(radians);
  pen.beginPath();
  pen.moveTo(x, y);
  pen.arc(x, y, reach, left, right, Math.sin(right - left) < 0); // it may hang upside down
  pen.closePath();
  pen.fillStyle = `${colour}12`;
  pen.strokeStyle = `${colour}55`;
  pen.lineWidth = 1;
  pen.fill();
  pen.stroke();
}

// A square for a projector, and a triangle for a camera, as in `hypermask plan`.
function drawDevice(pen, [x, y], colour) {
  pen.fillStyle = colour;
  if (colour === PROJECTOR) return pen.fillRect(x - 4, y - 4, 8, 8);
  pen.fill(new Path2D(`M${x} ${y - 6} l5.5 10 h-11 z`));
}

// The point shows the way that they face. One who is lost is an empty ring, where they were last seen.
function drawPerformer(pen, [x, y], { facing, lost }, colour) {
  const way = radians(facing);
  pen.fillStyle = pen.strokeStyle = colour;
  pen.lineWidth = 1.5;
  pen.beginPath();
  if (lost) {
    pen.arc(x, y, HEAD_PX, 0, 2 * Math.PI);
    return pen.stroke();
  }
  pen.arc(x, y, HEAD_PX, way + 1.1, way - 1.1);
  pen.lineTo(x + 2.3 * HEAD_PX * Math.cos(way), y + 2.3 * HEAD_PX * Math.sin(way));
  pen.fill();
}

// Each name goes on the first side of its mark where it covers nothing else.
function drawLabels(pen, labels, width, height) {
  const taken = labels.map(([, [x, y]]) => [x - 5, y - 5, 10, 10]);
  const overlaps = ([x, y, w, h]) => taken.some((box) => x < box[0] + box[2] && box[0] < x + w && y < box[1] + box[3] && box[1] < y + h);
  pen.textBaseline = "top";
  for (const [name, [x, y], colour, font] of labels) {
    pen.font = `${font} system-ui, sans-serif`;
    const length = pen.measureText(name).width;
    const sides = [[x - length / 2, y - 22], [x + 11, y - 6], [x - 11 - length, y - 6], [x - length / 2, y + 9], [x - length / 2, y - 35]];
    const boxes = sides.map(([left, top]) => [Math.max(Math.min(left, width - length - 2), 2), Math.max(Math.min(top, height - 13), 1), length, 12]);
    const box = boxes.find((each) => !overlaps(each)) ?? boxes[0];
    taken.push(box);
    pen.fillStyle = colour;
    pen.fillText(name, box[0], box[1]);
  }
}
