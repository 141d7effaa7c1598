// The list of recipes: changing, exporting, importing and retiring them.

import { post, queryOf, upload } from "./api.js";
import { byId, confirmed, element, muted, note, render, table } from "./dom.js";
import { duration, sentence, when } from "./format.js";
import { loadRecipes, on, rig } from "./rig.js";

const SEARCHES = { wave: "Against the drawing", compare: "Against a good part" };

function tell(...children) {
  byId("recipe-notes").replaceChildren(...children);
  loadRecipes();
}

async function importFile(file, goodPart) {
  try {
    const { name, version } = await upload("recipes/import", file, { good_part: goodPart });
    tell(note("pass", `Imported “${name}” as version ${version}.`));
  } catch (error) {
    const asksForScan = error.message.includes("--good-part");
    tell(note("fail", sentence(error.message)), ...(asksForScan ? [goodPartForm(file)] : []));
  }
}

function goodPartForm(file) {
  const field = element("input", { type: "number", min: "1", required: "required" });
  function onsubmit(event) {
    event.preventDefault();
    importFile(file, field.value);
  }
  return element(
    "form",
    { class: "fields", onsubmit },
    element("label", { class: "short" }, "Scan of the good part", field),
    element("button", {}, "Import"),
  );
}

async function retire(name) {
  const text = "It leaves the list. Its versions, and what they judged, stay on record.";
  if (!(await confirmed(`Retire “${name}”?`, text, "Retire recipe"))) return;
  await post("recipes/retire", { name }).then(
    () => tell(),
    (error) => tell(note("fail", sentence(error.message))),
  );
}

function row({ name, version, inspection, duration_s, saved_at, saved_by }) {
  const query = queryOf({ name });
  const named = (verb) => ({ "aria-label": `${verb} ${name}`, "data-key": `${verb}-${name}` });
  const actions = element(
    "div",
    { class: "buttons" },
    element("a", { class: "button", href: `#/recipe?${query}`, ...named("Change") }, "Change"),
    element(
      "a",
      { class: "button", href: `/recipe.toml?${query}`, download: "recipe", ...named("Export") },
      "Export",
    ),
    element(
      "button",
      { class: "quiet", onclick: () => retire(name), ...named("Retire") },
      "Retire",
    ),
  );
  const saved = `${when(saved_at)} by ${saved_by}`;
  const cells = [
    String(version),
    SEARCHES[inspection] ?? "No",
    duration(duration_s),
    saved,
    actions,
  ];
  return element(
    "tr",
    {},
    element("th", { scope: "row" }, name),
    cells.map((cell) => element("td", {}, cell)),
  );
}

export function showRecipes(isShown) {
  byId("recipes").hidden = !isShown;
  if (isShown) tell();
}

byId("import-recipe").addEventListener("click", () => byId("recipe-file").click());
byId("recipe-file").addEventListener("change", ({ target }) => {
  if (target.files[0]) importFile(target.files[0]);
  target.value = "";
});
on("change", () =>
  render(byId("recipe-list"), rig.recipes, (recipes) =>
    recipes.length
      ? table(["Name", "Version", "Looks for defects", "Scan", "Saved", ""], recipes.map(row))
      : muted("A recipe holds all that is needed to inspect one kind of part. There is none yet."),
  ),
);
