// The cue list, and the standby panel above it.

import { byId, element, setText } from "./dom.js";

export class CueList {
  #cues = new Map();
  #marked = {};

  constructor(send) {
    this.send = send;
  }

  load(cues) {
    this.#cues = new Map(cues.map((cue) => [cue.cue, { ...cue, row: this.#row(cue) }]));
    this.#marked = {};
    byId("cues").replaceChildren(...[...this.#cues.values()].map((cue) => cue.row));
  }

  show({ standby, last, upcoming, paused }) {
    this.#mark("last", last);
    if (this.#mark("standby", standby)) this.#scrollTo(this.#cues.get(standby ?? last)?.row);
    const cue = this.#cues.get(standby);
    const nothing = this.#cues.size ? "End of the show" : "No show";
    setText(byId("standby-name"), cue ? `${cue.cue}  ${cue.name}` : nothing);
    setText(byId("standby-notes"), cue?.notes ?? "");
    const countdown = upcoming ? `· cue ${upcoming[0]} in ${upcoming[1].toFixed(1)} s` : "";
    setText(byId("countdown"), paused ? `· paused ${countdown}` : countdown);
    byId("go").disabled = !cue;
  }

  #row({ cue, name, when, what }) {
    return element(
      "li",
      { onclick: () => this.send(`/playhead/${cue}`) },
      element("span", { className: "number" }, cue),
      element("span", { className: "name" }, name),
      element("span", { className: "when" }, when.join(", ")),
      element("span", { className: "what" }, what.join(" · ")),
    );
  }

  #mark(kind, number) {
    if (kind in this.#marked && this.#marked[kind] === number) return false;
    this.#cues.get(this.#marked[kind])?.row.classList.remove(kind);
    this.#cues.get(number)?.row.classList.add(kind);
    this.#marked[kind] = number;
    return true;
  }

  #scrollTo(row) {
    const list = byId("cues");
    if (row) list.scrollTop += row.getBoundingClientRect().top - list.getBoundingClientRect().top - list.clientHeight / 3;
  }
}
