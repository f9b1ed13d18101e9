// Measuring one mask, camera or projector of an ensemble: what the page then shows, and a further camera's step.

import { byId, setText } from "./dom.js";
import { all } from "./wizard-kit.js";

const alone = (mask) => `Use the ${mask === "first" ? "first mask" : `mask "${mask}"`}, and switch any others off.`;
const HELPERS = {
  mask: ({ camera, projector }) => `The camera "${camera}" and the projector "${projector}" measure it. Switch the other masks off.`,
  camera: ({ mask, known_camera }) => `${alone(mask)} The camera "${known_camera}" must see part of what this one sees.`,
  projector: ({ mask, camera }) => `${alone(mask)} The camera "${camera}" must see it throughout the beam.`,
};

// An element's data-when lists what may be measured while it shows; "all" is the first of each together.
export function showSelection({ selection, can_be_quick }) {
  const kind = selection?.kind ?? "all";
  for (const part of all("[data-when]")) part.hidden = !part.dataset.when.split(" ").includes(kind);
  for (const part of all("[data-quick]")) part.hidden = !can_be_quick;
  if (!selection) return;
  setText(byId("subject"), ` of the ${kind} "${selection[kind]}"`);
  setText(byId("helpers"), HELPERS[kind](selection));
  setText(byId("camera-caption"), `Camera "${selection.camera}"`);
  setText(byId("known-caption"), `Camera "${selection.known_camera}"`);
  if (kind === "mask") setText(document.querySelector('#steps [data-step="projector"]'), "Marks");
  if (kind === "camera") setText(document.querySelector('#steps [data-step="mask"]'), "Lens");
}

export function place(send) {
  byId("solve-place").onclick = () => send({ do: "solve" });
  return (now) => {
    const sharing = now.mode === "share";
    setText(byId("prompt"), sharing ? now.verdict.text : "");
    setText(byId("place-found"), now.found);
    byId("place-progress").hidden = byId("solve-place").hidden = !sharing;
    byId("place-progress").value = now.progress ?? 0;
    byId("share").hidden = now.mode !== "rest";
  };
}
