// The workshop's page. Each tab has list(), preview(), saving() and saved(), and refreshes the preview when edited.

import { byId, element, setPressed } from "./dom.js";
import { ExpressionTab, MouthTab } from "./workshop_editors.js";
import { FitTab } from "./workshop_fit.js";
import { Preview, ask, complain, say, setOptions } from "./workshop_parts.js";

const preview = new Preview();
const catalogue = {};
const refresh = () => preview.show(tab.preview(byId("face").value));
const tabs = {
  fit: new FitTab(catalogue, refresh),
  expression: new ExpressionTab(catalogue, refresh),
  mouth: new MouthTab(catalogue, refresh),
};
let tab = tabs.fit;

async function readCatalogue() {
  const first = !catalogue.faces;
  Object.assign(catalogue, await ask("catalogue"));
  setOptions(byId("face"), catalogue.faces);
  if (first) byId("face").value = catalogue.default;
  for (const each of Object.values(tabs)) each.list();
}

function enter(name) {
  tab = tabs[name];
  for (const button of document.querySelectorAll("[data-tab]")) {
    setPressed(button, button.dataset.tab === name);
    byId(button.dataset.tab).hidden = button.dataset.tab !== name;
  }
  byId("model").hidden = name === "fit";
  byId("finish").hidden = name !== "fit";
  byId("name").hidden = name === "mouth";
  byId("wear").hidden = true;
  byId("name").value = tab.name;
  say("");
  refresh();
}

async function save(replace) {
  const saver = tab;
  const [job, request] = saver.saving(replace);
  say("Saving…");
  try {
    const { name, live, masks } = await ask(job, request);
    await readCatalogue();
    saver.saved(name);
    say(`Saved ${name}${live ? ", and the show has it" : ""}.`, "good");
    if (saver === tabs.fit) byId("face").value = name;
    const wearable = live && tab === tabs.fit;
    const wear = (mask) => ask("wear", { name, mask }).catch(complain);
    const wearers = wearable && masks.length > 1 ? masks : [];
    byId("wear").hidden = !wearable;
    byId("wear").textContent = wearers.length ? "Put it on all" : "Put it on the mask";
    byId("wear").onclick = () => wear("");
    byId("wearers").replaceChildren(...wearers.map((mask) => element("button", { onclick: () => wear(mask) }, `Put it on ${mask}`)));
  } catch (error) {
    if (!error.taken) throw error;
    if (confirm(`There is already one called ${request.name}. Replace it?`)) await save(true);
    else say("Nothing was saved.");
  }
}

byId("save").onsubmit = async (event) => {
  event.preventDefault();
  byId("keep").disabled = true;
  await save(false).catch(complain);
  byId("keep").disabled = false;
};
byId("name").oninput = ({ target }) => (tab.name = target.value.trim().replaceAll(" ", "_"));
byId("face").onchange = refresh;
window.onbeforeunload = (event) => {
  if (Object.values(tabs).some((each) => each.unsaved)) event.preventDefault();
};

enter("fit");
try {
  await readCatalogue();
  for (const button of document.querySelectorAll("[data-tab]")) button.onclick = () => enter(button.dataset.tab);
  document.body.dataset.ready = "";
} catch (error) {
  complain(error);
}
