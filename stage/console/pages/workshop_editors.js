// The editors of expressions and mouth shapes.

import { byId, element, setPressed } from "./dom.js";
import { setOptions, slider } from "./workshop_parts.js";

// The action units of the Facial Action Coding System.
const UNITS = {
  Brows: { 1: "Inner raise", 2: "Outer raise", 4: "Lower" },
  Eyes: { 5: "Widen", 6: "Cheek raise", 7: "Tighten", 41: "Droop", 43: "Close", 45: "Blink", 46: "Wink" },
  Gaze: { 61: "Left", 62: "Right", 63: "Up", 64: "Down" },
  "Nose and cheeks": { 9: "Nose wrinkle", 11: "Deepen furrow", 34: "Puff" },
  Corners: { 12: "Smile", 13: "Sharp smile", 14: "Dimple", 15: "Frown", 20: "Stretch" },
  Lips: {
    10: "Upper raise", 16: "Lower drop", 25: "Part", 8: "Together", 18: "Pucker", 22: "Funnel",
    23: "Tighten", 24: "Press", 28: "Suck",
  },
  "Jaw and tongue": { 26: "Drop", 27: "Gape", 29: "Thrust", 30: "Sideways", 17: "Chin raise", 19: "Tongue" },
};
const LONGEST_ONSET_S = 3;
const PARAMETERS = [
  ["jaw_open", "Jaw: shut to dropped", 0],
  ["jaw_z", "Jaw: back to thrust out", 0],
  ["corner_x", "Corners: pursed to spread", -1],
  ["corner_y", "Corners: down to up", -1],
  ["upper_lip_y", "Upper lip: down to up", -1],
  ["upper_lip_z", "Upper lip: rolled in to pushed out", -1],
  ["lower_lip_y", "Lower lip: down to up", -1],
  ["lower_lip_z", "Lower lip: rolled in to pushed out", -1],
  ["tongue", "Tongue: hidden to shown", 0],
  ["seal", "Seal: how far it overrules a smile", 0],
];
const SOUNDS = {
  sil: "rest", PP: "p b m", FF: "f v", TH: "th", DD: "t d", kk: "k g", CH: "ch sh", SS: "s z", nn: "n l", RR: "r",
  aa: "car", E: "bed", ih: "tip", oh: "toe", ou: "boot",
};

export class ExpressionTab {
  name = "";
  unsaved = false;
  #draft;
  #own = null; // the name that it was last saved under, which may be saved over unasked
  #sided = false;

  constructor(catalogue, refresh) {
    Object.assign(this, { catalogue, refresh });
    byId("expression-from").onchange = ({ target }) => this.#load(target.value);
    byId("clear").onclick = () => this.#load("neutral");
    byId("sided").onclick = () => {
      this.#sided = !this.#sided;
      this.#layOut();
    };
  }

  list() {
    setOptions(byId("expression-from"), Object.keys(this.catalogue.expressions).slice(1), "Start from…");
    this.#draft ??= structuredClone(this.catalogue.expressions.neutral);
    this.#layOut();
  }

  preview(face) {
    const { units, shapes } = this.#draft;
    return { face, poses: ["sil", "aa", "ou", "PP"].map((viseme) => ({ units, shapes, viseme })) };
  }

  saving(replace) {
    if (!this.name) throw new Error("Give the expression a name.");
    return ["save-expression", { name: this.name, expression: this.#draft, replace: replace || this.name === this.#own }];
  }

  saved(name) {
    this.#own = byId("expression-from").value = name;
    this.unsaved = false;
  }

  #load(name) {
    if (!name || (this.unsaved && !confirm("Leave the changes that are not saved?"))) return;
    this.#draft = structuredClone(this.catalogue.expressions[name]);
    this.name = byId("name").value = byId("expression-from").value = name === "neutral" ? "" : name;
    this.unsaved = false;
    this.#layOut();
    this.refresh();
  }

  #layOut() {
    const { units, shapes, onset } = this.#draft;
    const rows = Object.entries(UNITS).flatMap(([heading, group]) => [
      element("h2", {}, heading),
      ...Object.entries(group).flatMap(([number, words]) => this.#unit(units, number, words)),
    ]);
    if (Object.keys(shapes).length) rows.push(element("h2", {}, "Shapes"));
    rows.push(...Object.keys(shapes).map((shape) => this.#level(shape, shapes, shape)));
    const timing = slider("Onset, seconds", onset, [0, Math.max(onset, LONGEST_ONSET_S)], (seconds) => {
      this.#draft.onset = seconds;
      this.unsaved = true;
    }, onset);
    byId("units").replaceChildren(...rows, element("h2", {}, "Timing"), timing);
    setPressed(byId("sided"), this.#sided);
  }

  // One slider, or one for each side. A unit's two forms are folded into whichever is shown.
  #unit(units, number, words) {
    const [left, right] = [`${number}L`, `${number}R`];
    const has = (unit) => this.catalogue.units.includes(unit);
    if (!has(left)) return [this.#level(`${number} ${words}`, units, number)];
    const levels = [left, right].map((side) => Math.min((units[side] ?? 0) + (units[number] ?? 0), 1));
    const apart = this.#sided || !has(number) || levels[0] !== levels[1];
    for (const unit of [number, left, right]) delete units[unit];
    (apart ? [left, right] : [number]).forEach((unit, side) => levels[side] && (units[unit] = levels[side]));
    return (apart ? [left, right] : [number]).map((unit) => this.#level(`${unit} ${words}`, units, unit));
  }

  #level(label, levels, key) {
    return slider(label, levels[key] ?? 0, [0, 1], (level) => {
      if (level) levels[key] = level;
      else delete levels[key];
      this.unsaved = true;
      this.refresh();
    });
  }
}

export class MouthTab {
  name = "";
  #viseme = "aa";
  #drafts = {};

  constructor(catalogue, refresh) {
    Object.assign(this, { catalogue, refresh });
    byId("revert").onclick = () => {
      delete this.#drafts[this.#viseme];
      this.#choose(this.#viseme);
    };
  }

  get unsaved() {
    return Object.keys(this.#drafts).length > 0;
  }

  get #mouth() {
    return this.#drafts[this.#viseme] ?? this.catalogue.mouths[this.#viseme];
  }

  list() {
    this.#listVisemes();
    const edit = (key) => (level) => {
      this.#drafts[this.#viseme] = { ...this.#mouth, [key]: level };
      this.#listVisemes();
      this.refresh();
    };
    byId("parameters").replaceChildren(...PARAMETERS.map(([key, label, min]) => slider(label, this.#mouth[key], [min, 1], edit(key))));
  }

  preview(face) {
    const looks = ["neutral", "happiness", "sadness", "anger"];
    return { face, poses: looks.map((expression) => ({ expression, viseme: this.#viseme, mouth: this.#mouth })) };
  }

  saving() {
    return ["save-mouth", { name: this.#viseme, mouth: this.#mouth }];
  }

  saved(viseme) {
    delete this.#drafts[viseme];
    this.list();
  }

  #choose(viseme) {
    this.#viseme = viseme;
    this.list();
    this.refresh();
  }

  #listVisemes() {
    const buttons = Object.keys(this.catalogue.mouths).map((viseme) => {
      const label = `${viseme}${viseme in this.#drafts ? " •" : ""}`;
      const button = element("button", { onclick: () => this.#choose(viseme) }, label, element("kbd", {}, SOUNDS[viseme]));
      setPressed(button, viseme === this.#viseme);
      return button;
    });
    byId("visemes").replaceChildren(...buttons);
  }
}
