// The check: its figures, the plot of the covered volume, and the nudge.

import { byId, element, setPressed, setText } from "./dom.js";
import { all, doer, fill, mm, onPress, shape, slider, words } from "./wizard-kit.js";

const PLOT = { width: 290, height: 170, top: 18 };
const TILE = { across: 0.06, down: 0.09, deep: 0.047 }; // half of one; the last is a share of the middle distance
const metres = (value) => `${(value / 1000).toFixed(1)} m`;

// Places are [across, down, distance, error]. `flatten` takes one to the unit square, and `corners` outlines its tile.
function view({ volume, marks, bad, limits_mm: [good, usable] }, left, title, flatten, corners) {
  const at = (place) => flatten(place).map((share, axis) => (axis ? PLOT.top + share * PLOT.height : left + share * PLOT.width));
  const worst = new Map(volume.toSorted((a, b) => a[3] - b[3]).map((place) => [at(place).map((n) => Math.round(n / 4)).join(), place]));
  const tile = (place) =>
    shape("polygon", {
      points: corners(place).map(at).join(" "),
      class: place[3] <= good ? "good" : place[3] <= usable ? "warning" : "fault",
    });
  const cross = (place, row) =>
    shape("path", { d: `M${at(place)}m-4-4l8 8m0-8l-8 8`, class: bad.some(([n]) => n === row + 1) ? "fault" : "" });
  return [
    shape("rect", { x: left, y: PLOT.top, width: PLOT.width, height: PLOT.height }),
    shape("g", {}, ...[...worst.values()].map(tile)),
    ...marks.map(cross),
    shape("text", { x: left + PLOT.width / 2, y: PLOT.top + PLOT.height + 18 }, title),
  ];
}

function plot(figures) {
  const distances = [...figures.volume, ...figures.marks].map((place) => place[2]);
  const [near, far] = [Math.min(...distances), Math.max(...distances)];
  const deep = (TILE.deep * (near + far)) / 2;
  const around = [[-1, -1], [1, -1], [1, 1], [-1, 1]];
  return [
    ...view(figures, 20, "The projector's picture", ([x, y]) => [x, y], ([x, y]) =>
      around.map(([i, j]) => [x + i * TILE.across, y + j * TILE.down]),
    ),
    ...view(
      figures,
      330,
      `From above: ${metres(near)} to ${metres(far)} from the projector`,
      ([x, , z]) => [0.5 + ((x - 0.5) * z) / far, (far + 1.5 * deep - z) / (far - near + 3 * deep)],
      ([x, y, z]) => around.map(([i, j]) => [x + i * TILE.across, y, z + j * deep]),
    ),
  ];
}

export function check(send) {
  const inputs = all("#nudge input");
  const nudge = () => send({ do: "nudge", ...Object.fromEntries(inputs.map((each) => [each.name, each.valueAsNumber])) });
  const shows = inputs.map((input) => slider(input, nudge));
  byId("no-nudge").onclick = () => send({ do: "nudge", x: 0, y: 0, size: 1 });
  byId("show-dots").onclick = () => send({ do: "show", face: false });
  byId("show-face").onclick = () => send({ do: "show", face: true });
  onPress(byId("force"), () => send({ do: "save", force: true }));

  return (now, { truth, can_touch_up, steps }) => {
    const { figures } = now;
    document.body.classList.toggle("plotted", Boolean(figures));
    byId("figures").hidden = !figures;
    if (figures) {
      setText(byId("expected"), mm(figures.expected_mm));
      byId("left-out").parentElement.hidden = figures.left_out_mm === null;
      setText(byId("left-out"), mm(figures.left_out_mm ?? 0));
      fill(byId("plot-map"), figures, plot);
    }
    for (const name of ["placement", "shutter", "others"]) setText(byId(name), now[name]);
    fill(byId("bad-marks"), figures?.bad ?? [], (bad) =>
      bad.map(([number, anchor, miss]) => element("li", {}, `Mark ${number}, on the ${words(anchor)}, is ${mm(miss)} off, and is left out`)),
    );
    setPressed(byId("show-dots"), !now.face);
    setPressed(byId("show-face"), now.face);
    inputs.forEach(({ name, nextElementSibling: output }, row) => {
      shows[row](now.nudge[name]);
      setText(output, name === "size" ? `${(100 * now.nudge.size).toFixed(1)} %` : mm(now.nudge[name]));
    });
    byId("no-nudge").hidden = byId("nudge").hidden || (!now.nudge.x && !now.nudge.y && now.nudge.size === 1);
    doer("touch_up").hidden = byId("touch-up").hidden = !can_touch_up;
    doer("bump").hidden = !truth || !now.saved || !steps.includes("latency");
    byId("force").hidden = !now.worse;
    byId("save").disabled = !now.can_save || now.worse;
    setText(byId("saved"), now.saved ? `Saved in ${now.saved}/${now.kept_in ? `. What it replaced is in ${now.kept_in}/` : ""}` : "");
    setText(byId("pad-caption"), "The mask, as you would see it");
  };
}
