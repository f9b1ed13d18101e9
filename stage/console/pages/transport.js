// A replay's transport, under its timeline.

import { clock, element, setPressed, setText } from "./dom.js";
import { drawTimeline } from "./timeline.js";

const SPEEDS = [0.25, 0.5, 1, 2, 4];
const SEEK_GAP_MS = 120;

export function open(send) {
  let state;
  let timeline;
  let sought = 0;
  const button = (label, request) => element("button", { onclick: () => send(request()) }, label);
  const choice = (label, request, ...options) =>
    element("select", { ariaLabel: label, onchange: ({ target }) => (send(request(target)), target.blur()) }, ...options);

  const play = button("Play", () => ({ playing: !state.playing }));
  const loop = button("Loop", () => ({ loop: state.loop ? null : [0, state.seconds] }));
  const mute = button("Mute cues", () => ({ muted: !state.muted }));
  const speed = choice("Speed", ({ value }) => ({ speed: Number(value) }), ...SPEEDS.map((n) => new Option(`${n}×`, n)));
  const cues = choice("Go to cue", (list) => {
    const cue = list.selectedIndex - 1;
    list.selectedIndex = 0;
    return { cue };
  }, new Option("Go to cue"));
  const time = element("output");
  const canvas = element("canvas", { role: "slider", ariaLabel: "Timeline" });
  const buttons = element(
    "div",
    { className: "row" },
    play,
    button("‹ Frame", () => ({ step: -1 })),
    button("Frame ›", () => ({ step: 1 })),
    speed,
    cues,
    loop,
    button("From here", () => ({ loop: [state.at, state.loop?.[1] > state.at ? state.loop[1] : state.seconds] })),
    button("To here", () => ({ loop: [state.loop?.[0] < state.at ? state.loop[0] : 0, state.at] })),
    mute,
    time,
  );
  const panel = element("section", { id: "take", ariaLabel: "Replay" }, canvas, buttons);
  document.querySelector("header").after(panel);

  function seek(event) {
    sought = event.timeStamp;
    send({ seek: (event.offsetX / canvas.clientWidth) * state.seconds });
  }
  canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId);
  canvas.onpointermove = (event) => event.buttons && event.timeStamp - sought > SEEK_GAP_MS && seek(event);
  canvas.onpointerup = seek;

  fetch("/timeline.json").then(async (reply) => {
    timeline = await reply.json();
    cues.append(...timeline.cues.map(([t, number]) => new Option(`${number} at ${clock(t)}`)));
  });

  return {
    show(newest) {
      state = newest;
      setText(play, state.playing ? "❚❚ Pause" : "▶ Play");
      setText(time, `${clock(state.at)}${(state.at % 1).toFixed(3).slice(1, 4)} of ${clock(state.seconds)}`);
      setPressed(loop, Boolean(state.loop));
      setPressed(mute, state.muted);
      if (document.activeElement !== speed) speed.value = state.speed;
      if (timeline) drawTimeline(canvas, timeline, state);
    },
    close: () => panel.remove(),
  };
}
