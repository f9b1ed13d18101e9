// The projector's step: moving the crosshair by mouse, finger or button, and the marks so far.

import { byId, element, setPressed, setText } from "./dom.js";
import { all, doer, fill, mm, setAttributes, shape, words } from "./wizard-kit.js";

const PAD_PIXELS = 200; // of the projector, for a drag over the pad's whole height
const SLOW_GAIN = 0.4; // a slow drag is finer, as a mouse is
const FAST_PX_PER_MS = 0.5;
const BUTTON_PX = 0.5;
const REPEAT_AFTER_MS = 350;
const REPEAT_MS = 50;
const DIAGRAM = { left_eye: [32, -25], right_eye: [-32, -25], nose: [0, 12], mouth: [0, 48] };
const HINTS = {
  left_eye: "The performer's left is on your right. Centre the ring on the eye hole; they should shut their eyes.",
  right_eye: "The performer's right is on your left. Centre the ring on the eye hole; they should shut their eyes.",
  nose: "Drag on the large picture, or use the arrow keys; hold Shift for larger moves.",
  mouth: "Drag on the large picture, or use the arrow keys; hold Shift for larger moves.",
};

function onDrag(target, dragged) {
  let last;
  target.onpointerdown = (event) => {
    if (document.body.dataset.step !== "projector") return;
    target.setPointerCapture(event.pointerId);
    document.activeElement.blur();
    dragged((last = event), event);
  };
  target.onpointermove = (event) => {
    if (!target.hasPointerCapture(event.pointerId)) return;
    dragged(event, last);
    last = event;
  };
}

function onHold(button, action) {
  let timer;
  const repeat = (after) => {
    action();
    timer = setTimeout(repeat, after, REPEAT_MS);
  };
  button.onpointerdown = () => repeat(REPEAT_AFTER_MS);
  button.onpointerup = button.onpointerleave = button.onpointercancel = () => clearTimeout(timer);
  button.onclick = ({ detail, pointerType }) => detail || pointerType || action();
}

export function projector(send) {
  const map = byId("beam-map");
  onDrag(byId("pad"), (event, last) => {
    const [x, y] = [event.clientX - last.clientX, event.clientY - last.clientY];
    const haste = Math.min(Math.hypot(x, y) / Math.max(event.timeStamp - last.timeStamp, 1) / FAST_PX_PER_MS, 1);
    const gain = (PAD_PIXELS / byId("pad").clientHeight) * (SLOW_GAIN + (1 - SLOW_GAIN) * haste);
    if (x || y) send({ do: "move", x: x * gain, y: y * gain });
  });
  onDrag(byId("beam"), (event) => {
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());
    send({ do: "aim", x, y });
  });
  for (const button of all("[data-move]")) {
    const [x, y] = button.dataset.move.split(",").map((way) => way * BUTTON_PX);
    onHold(button, () => send({ do: "move", x, y }));
  }
  for (const button of all("[data-method]")) button.onclick = () => send({ do: "method", name: button.dataset.method });
  byId("anchor").onchange = ({ target }) => {
    send({ do: "anchor", name: target.value });
    target.blur();
  };

  const chip = ({ anchor, bad }, row) => {
    const name = `${row + 1} ${words(anchor)}${bad ? `: ${bad} off. Make it again` : ""}`;
    const onclick = () => send({ do: "again", number: row + 1 });
    return element("li", {}, element("button", { className: bad ? "fault" : "", title: "Drop this mark, and make it again", onclick }, name));
  };

  return (now, { truth }) => {
    for (const button of all("[data-method]")) setPressed(button, button.dataset.method === now.method);
    document.querySelector('[data-method="touch_up"]').disabled = !now.can_touch_up;
    const { again, number, of } = now.place;
    setText(byId("place"), again ? "That mark again" : number > of ? "An extra place" : `Place ${number} of ${of}`);
    setText(byId("place-words"), `The mask goes ${now.place.words.join(", ")}.`);
    if (document.activeElement !== byId("anchor")) byId("anchor").value = now.anchor;
    setText(byId("anchor-hint"), HINTS[now.anchor]);
    setText(byId("pad-caption"), truth ? "The mask, as you would see it: drag for small moves" : "Watch the real mask, and drag here for small moves");
    byId("wanted").setAttribute("transform", `translate(${DIAGRAM[now.anchor]})`);
    setText(byId("mark").lastChild, now.trouble ?? "Enter");
    byId("mark").disabled = !now.can_mark;
    doer("undo").disabled = doer("clear").disabled = !now.marks.length;
    const named = now.marks.map(({ anchor, bad, miss_mm }) => ({ anchor, bad: bad && mm(miss_mm) }));
    fill(byId("marks"), named, (marks) => marks.map(chip));

    const [[width, height], [x, y], [cx, cy, r]] = [now.size, now.crosshair, now.ring];
    map.setAttribute("viewBox", `0 0 ${width} ${height}`);
    const [frame, outline, ring, spots, crosshair] = map.children;
    setAttributes(frame, { width, height });
    setAttributes(outline, { points: truth?.outline.join(" ") ?? "" });
    setAttributes(ring, { cx, cy, r });
    setAttributes(crosshair, { d: `M0 ${y}H${width}M${x} 0V${height}` });
    const spot = ({ pixel: [cx, cy], bad }) => shape("circle", { class: bad ? "spot bad" : "spot", cx, cy, r: height / 70 });
    fill(spots, now.marks, (marks) => marks.map(spot));
  };
}
