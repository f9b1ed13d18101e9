// The fitting tool: its photos, its finish, and saving.

import { byId, element, setPressed } from "./dom.js";
import { Easel } from "./workshop_easel.js";
import { ask, complain, say, setOptions, slider } from "./workshop_parts.js";

const POSES = [{}, { expression: "happiness" }, { viseme: "aa" }, { units: { 43: 1 } }];
const FINISH = { natural: true, own_eyes: false, paint: false, even_light: 1, brightness: 0, warmth: 0 };
const BY_HAND = { natural: false, own_eyes: true, even_light: 0.5 };
const SWITCHES = {
  natural: ["A person", "Correct the exposure and colour, and relax a smile"],
  own_eyes: ["Own eyes", "The picture's irises, in place of painted ones of their colour"],
  paint: ["Paint", "Add brows, lips and a complexion, as for a statue"],
};
const MOST_VIEWS = 5;

export class FitTab {
  name = "";
  unsaved = false;
  #views = [];
  #shown = 0;
  #finish = { ...FINISH };
  #origin = null;
  #easel = new Easel(() => this.#edited());

  constructor(catalogue, refresh) {
    Object.assign(this, { catalogue, refresh });
    const choose = (aside) => () => {
      byId("file").onchange = ({ target }) => {
        if (target.files[0]) this.#upload(target.files[0], { aside });
        target.value = "";
      };
      byId("file").click();
    };
    byId("choose").onclick = choose(false);
    byId("add-view").onclick = choose(true);
    byId("easel").ondragover = (event) => event.preventDefault();
    byId("easel").ondrop = (event) => {
      event.preventDefault();
      if (event.dataTransfer.files[0]) this.#upload(event.dataTransfer.files[0], { aside: false });
    };
    byId("reopen").onchange = ({ target }) => this.#reopen(target.value).catch(complain);
    byId("download").onclick = () => this.#download().catch(complain);
    byId("drop-view").onclick = () => this.#setViews(this.#views.toSpliced(this.#shown, 1), 0);
    byId("side").onchange = ({ target }) => {
      const view = this.#views[this.#shown];
      Object.assign(view, { side: target.value, points: structuredClone(view.guesses[target.value]), found: false });
      this.#setViews(this.#views, this.#shown);
    };
  }

  list() {
    const { fitted, offer } = this.catalogue;
    setOptions(byId("reopen"), fitted, "Correct a face…");
    byId("reopen").hidden = !fitted.length;
    byId("offer").hidden = !offer;
    byId("offer").firstChild.textContent = `${offer} Without it you place the points by hand.`;
  }

  preview() {
    return this.#views.length ? { face: this.#fitting(), poses: POSES } : null;
  }

  saving(replace) {
    if (!this.#views.length) throw new Error("Choose a photo first.");
    if (!this.name) throw new Error("Give the face a name.");
    return ["save-face", { name: this.name, fitting: this.#fitting(), replace: replace || this.name === this.#origin }];
  }

  saved(name) {
    this.#origin = name;
    this.unsaved = false;
  }

  #fitting() {
    const views = this.#views.map(({ photo, side, points }) => ({ photo, side, points }));
    return { views, finish: this.#finish, origin: this.#origin };
  }

  #mayLeave() {
    return !this.unsaved || confirm("Leave the corrections that are not saved?");
  }

  async #upload(file, options) {
    if (!options.aside && !options.person && !this.#mayLeave()) return;
    say("Looking for the face…");
    try {
      const view = await ask(`upload?${new URLSearchParams({ name: file.name.slice(-100), ...options })}`, file);
      if (view.people) return this.#askWhich(file, options, view.people);
      if (!options.aside) this.#begin("", null, { ...FINISH, ...(view.found ? {} : BY_HAND) });
      const views = options.aside ? [...this.#views, view] : [view];
      this.#setViews(views, views.length - 1);
    } catch (error) {
      complain(error);
    }
  }

  #askWhich(file, options, count) {
    if (options.aside) throw new Error(`That photo has ${count} faces. Crop it to one.`);
    this.#setViews([], 0);
    this.unsaved = false;
    say(`That photo has ${count} faces. Choose one, counting from the left.`, "warning");
    const button = (person) => element("button", { onclick: () => this.#upload(file, { ...options, person }) }, `Face ${person}`);
    byId("people").replaceChildren(...Array.from({ length: count }, (_, number) => button(number + 1)));
  }

  async #reopen(name) {
    byId("reopen").value = "";
    if (!name || !this.#mayLeave()) return;
    const { views, finish } = await ask("open", { name });
    this.#begin(name, name, finish);
    this.#setViews(views, 0);
  }

  async #download() {
    say("Downloading…");
    await ask("download");
    byId("offer").hidden = true;
    say("Faces will now be found by themselves.", "good");
  }

  #begin(name, origin, finish) {
    this.name = byId("name").value = name;
    [this.#origin, this.#finish, this.#views, this.unsaved] = [origin, finish, [], false];
    byId("wear").hidden = true;
    const level = (label, key, min) =>
      slider(label, finish[key], [min, 1], (value) => this.#edited((finish[key] = value)), FINISH[key]);
    const switches = Object.entries(SWITCHES).map(([key, [label, title]]) => {
      const button = element("button", { title }, label);
      button.onclick = () => this.#edited(setPressed(button, (finish[key] = !finish[key])));
      setPressed(button, finish[key]);
      return button;
    });
    byId("finish").replaceChildren(
      level("Even light", "even_light", 0),
      level("Brightness", "brightness", -1),
      level("Warmth", "warmth", -1),
      element("div", { className: "row" }, ...switches),
    );
  }

  #setViews(views, shown) {
    this.unsaved ||= this.#views.length > 0 && views.length !== this.#views.length;
    [this.#views, this.#shown] = [views, shown];
    const buttons = views.map(({ side }, number) => {
      const button = element("button", { onclick: () => this.#setViews(views, number) }, side);
      setPressed(button, number === shown);
      return button;
    });
    byId("views").replaceChildren(...(views.length > 1 ? buttons : []));
    byId("people").replaceChildren();
    byId("welcome").hidden = views.length > 0;
    byId("hands").hidden = !views.length;
    byId("add-view").hidden = !views.length || views.length >= MOST_VIEWS;
    byId("side").hidden = byId("drop-view").hidden = !shown;
    byId("side").value = views[shown]?.side;
    this.#easel.show(views[shown]);
    this.refresh();
  }

  #edited() {
    this.unsaved = true;
    this.refresh();
  }
}
