// Draws a take's timeline: the waveform, the cues, each mask's tracking losses, the loop and the playhead.

import { clock } from "./dom.js";

const CUES_HEIGHT = 18;
const LOSS_HEIGHT = 7;
const TIME_HEIGHT = 15;
const TICKS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600];

export function drawTimeline(canvas, { waveform, losses, cues }, { at, seconds, loop }) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  const style = getComputedStyle(canvas);
  const use = (name) => (pen.fillStyle = style.getPropertyValue(`--${name}`));
  const x = (t) => (t / seconds) * (width - 2);
  const column = width / waveform.length;
  const floor = height - TIME_HEIGHT - losses.length * LOSS_HEIGHT;

  if (loop) {
    pen.fillStyle = "#22365a";
    pen.fillRect(x(loop[0]), 0, x(loop[1]) - x(loop[0]), floor);
  }
  use("dim");
  const loudest = Math.max(0.05, ...waveform);
  waveform.forEach((peak, index) => {
    const tall = Math.max(1, (peak / loudest) * (floor - CUES_HEIGHT - 4));
    pen.fillRect(index * column, (CUES_HEIGHT + floor - tall) / 2, column, tall);
  });
  const tick = TICKS_S.find((step) => x(step) > 70) ?? seconds;
  for (let t = 0; x(t) < width - 30; t += tick) pen.fillText(clock(t), x(t) + 2, height - 3);

  losses.forEach((row, mask) => {
    const top = floor + mask * LOSS_HEIGHT + 1;
    pen.fillStyle = "#1d4a31";
    pen.fillRect(0, top, width, LOSS_HEIGHT - 1);
    row.forEach((loss, index) => {
      if (loss && use(loss > 1 ? "fault" : "warning")) pen.fillRect(index * column, top, column + 1, LOSS_HEIGHT - 1);
    });
  });

  use("chosen");
  let free = 0;
  for (const [t, number] of cues) {
    pen.fillRect(x(t), 0, 1, floor);
    if (x(t) >= free) {
      pen.fillText(number, x(t) + 4, 12);
      free = x(t) + pen.measureText(number).width + 8;
    }
  }
  pen.fillStyle = "#fff";
  pen.fillRect(x(at), 0, 2, height - TIME_HEIGHT);
}
