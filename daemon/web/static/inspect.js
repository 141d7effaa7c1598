// Inspecting a part: choose the recipe, type or scan its serial number, press Enter.

import { postOnce } from "./api.js";
import { byId, link, note, render, setOptions } from "./dom.js";
import { sentence } from "./format.js";
import { operator } from "./operator.js";
import { isOnline, loadRecipes, on, rig } from "./rig.js";

const RECIPE_KEY = "thztomo.recipe";
const LOT_KEY = "thztomo.lot";
const form = byId("inspect");
const fields = form.elements;
let refusal = null;
/** A barcode reader can be quicker than the service, so its serial numbers wait their turn. */
let sending = Promise.resolve();

function show() {
  const options = rig.recipes.map(({ name, version }) => [name, `${name} (version ${version})`]);
  setOptions(fields.recipe, [["", "Choose…"], ...options], localStorage.getItem(RECIPE_KEY));
  const lacksRecipes = isOnline() && !options.length;
  render(byId("inspect-notes"), [refusal, lacksRecipes], () => [
    refusal && note("fail", refusal),
    lacksRecipes && note("busy", "There is no recipe yet. ", link("#/recipe", "Make one"), "."),
  ]);
}

async function send(part) {
  try {
    if (rig.status?.scans.some((scan) => scan.awaits_part && scan.serial === part.serial)) {
      throw new Error("it is waiting in the queue already");
    }
    await postOnce("inspect", part);
  } catch (error) {
    refusal = `${part.serial} was not queued. ${sentence(error.message)}`;
  }
  loadRecipes();
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  const part = {
    recipe: fields.recipe.value,
    serial: fields.serial.value.trim(),
    lot: fields.lot.value,
    operator: operator(),
    note: fields.note.value,
  };
  fields.serial.value = fields.note.value = "";
  fields.serial.focus();
  refusal = null;
  sending = sending.then(() => send(part));
});
fields.recipe.addEventListener("change", () => {
  localStorage.setItem(RECIPE_KEY, fields.recipe.value);
  fields.serial.focus();
});
fields.lot.addEventListener("input", () => sessionStorage.setItem(LOT_KEY, fields.lot.value));
fields.lot.value = sessionStorage.getItem(LOT_KEY) ?? "";

export function showInspect(isShown) {
  form.hidden = !isShown;
  if (!isShown) return;
  loadRecipes();
  fields.serial.focus();
}

on("change", show);
