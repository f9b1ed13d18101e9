// The pictures of the camera's view and of the face. None is asked for while they cannot be seen.

import { byId } from "./dom.js";

const RETRY_MS = 500;
const SILENCE_MS = 5000;

export function watchPreviews() {
  const socket = new WebSocket(`ws://${location.host}/previews`);
  let timer;

  function after(milliseconds, action) {
    clearTimeout(timer);
    timer = setTimeout(action, milliseconds);
  }

  function ask() {
    if (document.hidden || byId("stage").hidden) return after(RETRY_MS, ask);
    socket.send("next");
    after(SILENCE_MS, drop);
  }

  function drop() {
    socket.onopen = socket.onmessage = socket.onclose = null;
    socket.close();
    show({ camera: null, face: null });
    after(RETRY_MS, watchPreviews);
  }

  socket.onopen = ask;
  socket.onclose = drop;
  socket.onmessage = (event) => {
    show(JSON.parse(event.data));
    ask();
  };
  after(SILENCE_MS, drop);
}

function show(pictures) {
  for (const [name, picture] of Object.entries(pictures)) {
    byId(name).style.visibility = picture ? "" : "hidden";
    if (picture) byId(name).src = picture;
  }
}
