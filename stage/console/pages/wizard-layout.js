// Finding the LEDs of a mask that the user built. Places on a still are in millimetres from its centre.

import { byId, element, setText } from "./dom.js";
import { all, fill, setAttributes, shape, showCells } from "./wizard-kit.js";

const NAMES = ["eye", "eye", "nose", "lips"];
const RING = 0.045; // radii and steps, as shares of a still's reach
const KEY_STEP = 0.003;
const WIDTH = 0.76; // of a still that is shown: a face is taller than it is wide
const KEYS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const parts = element("template", { innerHTML: await (await fetch("wizard-layout.html")).text() }).content;
const [stills, form, save] = parts.children;
byId("views").append(stills);
byId("panel").append(form);
byId("onward").append(save);

export function layout(send) {
  let now;
  let held; // the ring that was touched last: { still, ring, x, y }
  const distance = form.querySelector("input");
  const place = (x, y) => send({ do: "tap", ...Object.assign(held, { x, y }) });

  for (const button of all("[data-find-layout]")) button.onclick = () => send({ do: "go", step: "layout" });
  for (const button of all("[data-stops]")) button.onclick = () => send({ do: "stills", stops: +button.dataset.stops });
  distance.oninput = () => send({ do: "distance", mm: distance.validity.valid ? distance.valueAsNumber : null });
  // Enter would otherwise press the form's first button.
  distance.onkeydown = (event) => event.key === "Enter" && (event.preventDefault(), save.click());

  for (const [still, picture] of [...stills.children].entries()) {
    const at = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(picture.getScreenCTM().inverse());
    picture.onpointerdown = (event) => {
      const { x, y } = at(event);
      const { taps, leds } = now.stills[still];
      const ring = nearest(taps, x, y);
      const led = nearest(leds, x, y);
      const complete = taps.length === NAMES.length;
      held = undefined;
      distance.blur();
      if (complete && led.gap < Math.min(ring.gap, 2 * RING * now.reach)) return send({ do: "pick", led: led.index + 1 });
      held = { still, ring: complete || ring.gap < RING * now.reach ? ring.index : taps.length };
      picture.setPointerCapture(event.pointerId);
      place(x, y);
    };
    picture.onpointermove = (event) => {
      if (held && picture.hasPointerCapture(event.pointerId)) place(at(event).x, at(event).y);
    };
  }
  addEventListener("keydown", (event) => {
    const way = KEYS[event.key];
    if (!way || !held || !stills.checkVisibility() || event.target.matches("input")) return;
    place(held.x + way[0] * KEY_STEP * now.reach, held.y + way[1] * KEY_STEP * now.reach);
    event.preventDefault();
  });

  return (newest, { camera_size: size }) => {
    if (String(newest.pair) !== String(now?.pair)) distance.value = newest.distance_mm ?? "";
    now = newest;
    for (const part of form.querySelectorAll("[data-modes]")) part.hidden = !part.dataset.modes.includes(now.mode);
    form.querySelector('[data-stops="-1"]').hidden ||= !now.stops;
    setText(form.querySelector(".led-count"), String(now.leds ?? ""));
    setText(byId("prompt"), ["wave", "pose"].includes(now.mode) ? now.verdict.text : "");
    fill(byId("layout-remarks"), now.remarks, (remarks) => remarks.map((remark) => element("li", {}, remark)));
    byId("layout-progress").value = now.progress ?? 0;
    save.disabled = !now.can_save;
    stills.hidden = !now.stills;
    showCells(now.cells ?? [], size);
    if (!now.stills) return;
    setText(byId("layout-zoom"), now.zoomed_out ? "Zoom in" : "Zoom out");
    setText(byId("layout-distance").firstChild, `LED ${now.pair[0]} to LED ${now.pair[1]}:`);
    for (const [still, picture] of [...stills.children].entries()) showStill(picture, still, now);
  };
}

function nearest(places, x, y) {
  const gaps = places.map((place) => Math.hypot(place[0] - x, place[1] - y));
  const gap = Math.min(...gaps);
  return { gap, index: gaps.indexOf(gap) };
}

function showStill(picture, still, { stills, reach, version, pair, wanted }) {
  const [image, overlay] = picture.children;
  const square = { x: -reach, y: -reach, width: 2 * reach, height: 2 * reach };
  const href = `still.png?number=${still}&version=${version}`;
  if (image.getAttribute("href") !== href) setAttributes(image, { ...square, href });
  const shown = { ...square, x: -WIDTH * reach, width: 2 * WIDTH * reach };
  picture.setAttribute("viewBox", Object.values(shown).join(" "));
  const labelled = ([cx, cy], text, kind) => [
    shape("circle", { cx, cy, r: RING * reach, class: kind }),
    shape("text", { x: cx, y: cy - 1.4 * RING * reach, "font-size": 1.3 * RING * reach, class: kind }, text),
  ];
  fill(overlay, [stills[still], pair, wanted, reach], ([{ leds, taps }]) => {
    const [[x1, y1], [x2, y2]] = pair.map((led) => leds[led - 1]);
    return [
      wanted === still ? shape("rect", { ...shown, class: "wanted" }) : "",
      wanted === null ? shape("line", { x1, y1, x2, y2, class: "picked" }) : "",
      ...leds.flatMap((led, index) => labelled(led, index + 1, pair.includes(index + 1) ? "picked" : "led")),
      ...taps.flatMap((tap, index) => labelled(tap, NAMES[index], "ring")),
    ];
  });
}
