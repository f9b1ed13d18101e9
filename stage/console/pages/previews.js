// The pictures of the camera's view and of the face. None is asked for while they cannot be seen.

import { byId } from "./dom.js";

const RETRY_MS = 500;
const SILENCE_MS = 5000;

export function watchPreviews() {
  const socket = new WebSocket(`ws://${location.host}/previews`);
  socket.binaryType = "arraybuffer";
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
    for (const name of ["camera", "face"]) byId(name).style.visibility = "hidden";
    after(RETRY_MS, watchPreviews);
  }

  socket.onopen = ask;
  socket.onclose = drop;
  socket.onmessage = async ({ data }) => {
    const middle = 4 + new DataView(data).getUint32(0);
    const [camera, face] = await Promise.all([decode(data.slice(4, middle)), decode(data.slice(middle))]);
    show(byId("camera"), camera);
    show(byId("face"), face);
    if (socket.onmessage) ask();
  };
  after(SILENCE_MS, drop);
}

const decode = (jpeg) => (jpeg.byteLength ? createImageBitmap(new Blob([jpeg])) : null);

// On a canvas, because with an <img> and data addresses, Chromium's memory grew with every picture.
function show(canvas, picture) {
  canvas.style.visibility = picture ? "" : "hidden";
  if (!picture) return;
  if (canvas.width !== picture.width) canvas.width = picture.width;
  if (canvas.height !== picture.height) canvas.height = picture.height;
  canvas.getContext("2d").drawImage(picture, 0, 0);
  picture.close();
}
