// The operator's page.

import { addressFor, choice } from "./choice.js";
import { CueList } from "./cuelist.js";
import { byId, clock, setPressed, setText } from "./dom.js";
import { showHealth } from "./health.js";
import { connect } from "./link.js";
import { Looks } from "./looks.js";
import { watchPreviews } from "./previews.js";

const RESET_ARMED_MS = 3000;
const BROWSER_KEYS = ["space", "Enter", "Up", "Down"]; // it would click or scroll

const post = connect("/live", receive, (online) => {
  if (byId("offline").hidden !== online) byId("offline").hidden = online;
  if (!online) loadPanels([]); // what comes back may be another show, or another take
});
const send = (address, ...values) => post({ address, values });
const cueList = new CueList(send);
const looks = new Looks((address, ...values) => send(addressFor(whom(), address), ...values));
const whom = () => (choice.masks.length ? choice.mask : "");
const panels = new Map();
let ensemble = { described: undefined, view: null };
let lastStatus;

async function loadEnsemble(description) {
  const described = JSON.stringify(description);
  if (described === ensemble.described) return;
  ensemble.view?.close();
  const loading = (ensemble = { described, view: null });
  const module = description && (await import("./ensemble.js"));
  if (module && ensemble === loading) ensemble.view = module.open(description, send);
}

function showLooks(status) {
  const chosen = status.masks?.filter(({ name }) => [name, ""].includes(whom()));
  looks.show(chosen?.length ? chosen : [status]);
  if (status.masks) ensemble.view?.show(status.masks);
}
addEventListener("choice", () => lastStatus && showLooks(lastStatus));

// A panel's module exports open(send), which adds it to the page and returns { show(state), close() }.
async function loadPanels(names) {
  for (const [name, panel] of panels) if (!names.includes(name) && panels.delete(name)) panel?.close();
  for (const name of names.filter((name) => !panels.has(name))) {
    panels.set(name, null);
    panels.set(name, (await import(`./${name}.js`)).open((request) => post({ panel: name, request })));
  }
}

function receive({ show, status }) {
  if (show) {
    setText(byId("title"), show.title || "hypermask");
    document.title = show.title || "hypermask";
    cueList.load(show.cues);
    looks.load(show);
    lastStatus = null;
    loadEnsemble(show.ensemble);
    loadPanels(show.panels);
  }
  if (status) {
    cueList.show(status);
    lastStatus = status;
    showLooks(status);
    showHealth(status);
    for (const [name, panel] of panels) panel?.show(status.panels[name]);
    setText(byId("clock"), clock(status.clock));
    setPressed(byId("blackout"), status.blackout);
    setPressed(byId("pause"), status.paused);
    setText(byId("pause"), status.paused ? "Resume" : "Pause");
    byId("pause").dataset.send = status.paused ? "/resume" : "/pause";
    byId("views").classList.toggle("slowed", status.previews_slowed);
    byId("voice").value = status.voice_db ?? -70;
  }
}

for (const button of document.querySelectorAll("[data-send]")) button.onclick = () => send(button.dataset.send);

// Reset loses the place in the show, so it takes two presses.
byId("reset").onclick = ({ target }) => {
  const arm = (armed) => {
    target.classList.toggle("armed", armed);
    setText(target, armed ? "Sure?" : "Reset");
  };
  if (target.classList.contains("armed")) send("/reset");
  arm(!target.classList.contains("armed"));
  setTimeout(() => arm(false), RESET_ARMED_MS);
};

// The show's keys work here too. Space is GO whichever button was clicked last.
addEventListener("keydown", (event) => {
  const typing = event.target.matches("input:not([type=range]), textarea, select");
  if (event.ctrlKey || event.metaKey || event.altKey || (typing && event.key !== "Escape")) return;
  const pad = /^Numpad(\d)$/.exec(event.code); // the same with NumLock off
  const key = pad ? pad[1] : event.key === " " ? "space" : event.key.replace("Arrow", "");
  if (pad || BROWSER_KEYS.includes(key)) event.preventDefault();
  if (!event.repeat) post({ key, mask: whom() });
});
addEventListener("keyup", (event) => event.key === " " && event.target.matches("button") && event.preventDefault());

watchPreviews();
