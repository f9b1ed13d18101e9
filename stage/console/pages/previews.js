// The pictures of the camera's view and of each face. None is asked for while they cannot be seen.

import { byId } from "./dom.js";

const RETRY_MS = 500;
const SILENCE_MS = 5000;

// Which camera is wanted, and the canvas for each mask's face.
export const previews = { camera: 0, faces: [byId("face")] };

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
    socket.send(String(previews.camera));
    after(SILENCE_MS, drop);
  }

  function drop() {
    socket.onopen = socket.onmessage = socket.onclose = null;
    socket.close();
    for (const canvas of [byId("camera"), ...previews.faces]) show(canvas, null);
    after(RETRY_MS, watchPreviews);
  }

  socket.onopen = ask;
  socket.onclose = drop;
  socket.onmessage = async ({ data }) => {
    const pictures = await Promise.all(split(data).map(decode));
    const canvases = [byId("camera"), ...previews.faces];
    canvases.forEach((canvas, n) => show(canvas, pictures[n]));
    for (const picture of pictures) picture?.close();
    if (socket.onmessage) ask();
  };
  after(SILENCE_MS, drop);
}

function split(data) {
  const jpegs = [];
  for (let at = 0; at < data.byteLength; ) {
    const end = at + 4 + new DataView(data).getUint32(at);
    jpegs.push(data.slice(at + 4, end));
    at = end;
  }
  return jpegs;
}

const decode = (jpeg) => (jpeg.byteLength ? createImageBitmap(new Blob([jpeg])) : null);

// On a canvas, because with an <img> and data addresses, Chromium's memory grew with every picture.
function show(canvas, picture) {
  canvas.style.visibility = picture ? "" : "hidden";
  if (!picture) return;
  if (canvas.width !== picture.width) canvas.width = picture.width;
  if (canvas.height !== picture.height) canvas.height = picture.height;
  canvas.getContext("2d").drawImage(picture, 0, 0);
}
