// The page's links to the show. Both come back by themselves.

const SILENCE_MS = 3000;
const RETRY_MS = 500;

// Returns a function that sends. While the link is down nothing is kept: a late GO is worse than a lost one.
export function connect(path, receive, showOnline) {
  let socket;
  let timer;

  function open() {
    socket = new WebSocket(`ws://${location.host}${path}`);
    socket.onmessage = (event) => {
      after(SILENCE_MS, drop);
      showOnline(true);
      receive(JSON.parse(event.data));
    };
    socket.onclose = drop;
    after(SILENCE_MS, drop);
  }

  function drop() {
    socket.onmessage = socket.onclose = null;
    socket.close();
    showOnline(false);
    after(RETRY_MS, open);
  }

  function after(milliseconds, action) {
    clearTimeout(timer);
    timer = setTimeout(action, milliseconds);
  }

  open();
  return (message) => socket.readyState === WebSocket.OPEN && socket.send(JSON.stringify(message));
}

// Asks for the next picture only when the last has come, so a slow network never builds a queue. `gapMs` may be a function.
export async function watch(image, path, gapMs, wanted = () => true) {
  for (;;) {
    try {
      if (!document.hidden && wanted()) {
        const reply = await fetch(path, { signal: AbortSignal.timeout(SILENCE_MS) });
        const old = image.src;
        image.style.visibility = reply.status === 200 ? "" : "hidden";
        if (reply.status === 200) {
          image.src = URL.createObjectURL(await reply.blob());
          URL.revokeObjectURL(old);
        }
      }
    } catch {
      image.style.visibility = "hidden";
    }
    await new Promise((wake) => setTimeout(wake, typeof gapMs === "function" ? gapMs() : gapMs));
  }
}
