// The form for a new scan, a recipe or a second look: checking it, and sending it.

import { coalesced, get, post, postOnce } from "./api.js";
import { byId, element, muted, note, render, setOptions, setText } from "./dom.js";
import { duration, scanName, sentence, short, size, when } from "./format.js";
import { operator } from "./operator.js";
import { choose, loadPart, part, partChoice } from "./part.js";
import { headScan, isOnline, loadRecipes, on, rig } from "./rig.js";

const STORAGE_KEY = "thztomo.setup.2";
const GOOD_PARTS_LISTED = 100;
const form = byId("setup");
const fields = form.elements;

/** What the form is for: `mode` is "new", "recipe" (with the name of one to change) or "look". */
let purpose = { mode: "new", recipe: null, scanId: null };
/** The daemon's answer, {estimate} or {error}, and the setup that it was asked about. */
let checked = { key: null };
let isSending = false;
let sendError = null;

const isKept = () => fields.plan.value === "kept";
const isStack = () => fields.stack.checked && Boolean(rig.status?.limits.height_mm) && !isKept();
const number = (name) => (fields[name].value === "" ? null : Number(fields[name].value));

function setup() {
  const ownPlan = {
    angles: number("angles"),
    step_mm: number("step_mm"),
    width_mm: number("width_mm"),
    sweeps: number("sweeps"),
    motion: fields.motion.value,
    stop_when_settled: fields.settle.checked,
  };
  return {
    based_on: purpose.recipe,
    part: partChoice(),
    plan: fields.plan.value === "own" ? ownPlan : fields.plan.value,
    align: fields.align.checked,
    inspection: fields.inspection.value,
    smallest_defect_mm: number("smallest_mm") ?? undefined,
    compare_with: number("compare_with"),
    stack: isStack()
      ? { first_mm: number("first_mm"), last_mm: number("last_mm"), slices: number("slices") }
      : null,
  };
}

/** An earlier scan lends only its drawing: its name may be another part's serial number. */
function nameOfDrawing({ source, label }) {
  return /^(scan|found):/.test(source) ? "" : label.replace(/\.\w+$/, "").slice(0, 100);
}

function secondLook() {
  const choice = partChoice();
  const { source, materials, nominal, ...numbers } = choice ?? {};
  const changes = [materials, nominal, numbers].flatMap((each) => Object.values(each ?? {}).flat());
  const isAsItWas =
    source === `scan:${purpose.scanId}` && changes.every((each) => (each ?? "") === "");
  const recipe = fields.look_recipe.value || null;
  return { part: recipe || isAsItWas ? null : choice, recipe, beam_id: number("look_beam") };
}

/** Why the daemon cannot be asked yet, if so. */
function obstacle() {
  if (!isOnline()) return "The tomograph cannot be reached.";
  if (purpose.mode === "look" && fields.look_recipe.value) return null;
  // Leaving a field redraws the part, which must not swallow the click that left it.
  if (part.isReading && (!part.drawing || part.isUploading)) return "Reading the drawing…";
  const hadNoDrawing = purpose.mode === "look" && !secondLook().part;
  if (part.error && !hadNoDrawing) return "The drawing needs your attention first.";
  const wrong = [...fields].find(
    (field) => field.offsetParent && field.willValidate && !field.validity.valid,
  );
  const name = wrong && (wrong.ariaLabel ?? wrong.labels[0].firstChild.textContent.trim());
  return wrong && `${name}: ${wrong.validationMessage}`;
}

const check = coalesced(async () => {
  const values = setup();
  const key = JSON.stringify(values);
  if (obstacle() || key === checked.key) return;
  try {
    checked = { key, estimate: await post("estimate", values) };
  } catch (error) {
    checked = { key, error: error.message };
    if (error.status === 410) loadPart();
  }
  show();
}, 150);

function estimateWords({ duration_s, angles, offsets, slices, size_bytes }, outlook) {
  const grid = `${slices > 1 ? `${slices} slices × ` : ""}${angles} angles × ${offsets} offsets`;
  const [width, needed] = [fields.width_mm.valueAsNumber, 2 * part.drawing?.radius_mm];
  return [
    element("p", {}, "Takes about ", element("strong", {}, duration(duration_s))),
    element("p", { class: "hint" }, `${grid}, ${size(size_bytes)}`),
    element("p", { class: "hint" }, outlook),
    fields.plan.value === "own" &&
      width < needed &&
      note("warn", `The part sweeps ${short(needed, 3)} mm, more than this width.`),
  ];
}

/** The button's text, and what pressing it leads to. */
function action() {
  if (purpose.mode === "look")
    return ["Evaluate again", "Nothing moves, and the earlier verdict stays on record."];
  if (purpose.mode === "recipe") {
    const name = fields.title.value.trim().toLowerCase();
    const known = rig.recipes.find((recipe) => recipe.name.toLowerCase() === name);
    return [
      "Save recipe",
      known ? `Follows version ${known.version} of “${known.name}”.` : "A new recipe.",
    ];
  }
  if (rig.status?.held) return ["Add to queue", "Waits until you resume."];
  if (!fields.wait.checked) {
    const start = headScan() ? "Follows the scans ahead" : "The axes move at once";
    return [headScan() ? "Add to queue" : "Start scan", `${start}, on whatever is on the table.`];
  }
  if (headScan()) return ["Add to queue", "Follows the scans ahead, and waits for its part."];
  return ["Start scan", "The stages go to the loading position, and wait."];
}

function show() {
  if (form.hidden) return;
  const isLook = purpose.mode === "look";
  byId("own-plan").hidden = byId("own-plan").disabled = fields.plan.value !== "own";
  byId("stack-choice").hidden = !rig.status?.limits.height_mm || isKept();
  byId("stack-fields").hidden = byId("stack-fields").disabled = !isStack();
  setText(
    byId("wave-words"),
    part.choice.source ? "Against the drawing" : "Find the part (no drawing)",
  );
  byId("defect-fields").hidden = fields.inspection.value === "none";
  byId("compare-field").hidden = fields.inspection.value !== "compare";
  byId("part").inert = isLook && Boolean(fields.look_recipe.value);
  const recipes = rig.recipes.map(({ name, version }) => [name, `${name} (version ${version})`]);
  setOptions(fields.look_recipe, [["", "None"], ...recipes]);

  const blocked = obstacle();
  const isChecked = !blocked && (isLook || checked.key === JSON.stringify(setup()));
  const [verb, outlook] = action();
  render(byId("estimate"), [blocked, isChecked && checked, outlook, sendError], () => {
    if (!isChecked) return muted(blocked ?? "Working out the duration…");
    if (checked.error && !isLook) return note("fail", sentence(checked.error));
    const words = isLook ? [muted(outlook)] : estimateWords(checked.estimate, outlook);
    return [...words, sendError && note("fail", sendError)];
  });
  setText(byId("start"), verb);
  byId("start").disabled = !isChecked || !(isLook || checked.estimate) || isSending;
  if (!isChecked && !blocked) check();
}

/** Gives the address to go on to. */
async function submit() {
  const name = fields.title.value || nameOfDrawing(part.choice);
  const signed = { operator: operator(), note: fields.note.value };
  if (purpose.mode === "recipe") {
    await post("recipes", { ...setup(), name });
    return "#/recipes";
  }
  if (purpose.mode === "look") {
    const scan = await postOnce(`scans/${purpose.scanId}/second-look`, {
      ...secondLook(),
      ...signed,
    });
    return `#/scan/${scan.id}`;
  }
  const { serial, lot, wait } = fields;
  const labels = { name, serial: serial.value, lot: lot.value, ...signed };
  await postOnce("scans", { ...setup(), ...labels, wait_for_part: wait.checked });
  return "#/";
}

async function send() {
  [isSending, sendError] = [true, null];
  show();
  try {
    const next = await submit();
    fields.serial.value = fields.note.value = "";
    remember();
    location.hash = next;
  } catch (error) {
    sendError = sentence(error.message);
    if (error.status === 410) loadPart();
  }
  isSending = false;
  show();
}

const NOT_KEPT = ["source", "compare_with", "operator", "look_recipe", "look_beam"];
const keptFields = () => [...fields].filter(({ name }) => name && !NOT_KEPT.includes(name));
const isTicked = (field) => field.type === "checkbox" || field.type === "radio";

function remember() {
  const values = keptFields().map((field) => [
    field.name,
    isTicked(field) ? field.checked : field.value,
  ]);
  sessionStorage.setItem(STORAGE_KEY, JSON.stringify({ values, choice: part.choice, purpose }));
}

function restore() {
  const kept = JSON.parse(sessionStorage.getItem(STORAGE_KEY));
  if (!kept) return;
  [part.choice, purpose] = [kept.choice, kept.purpose];
  keptFields().forEach((field, index) => {
    const [name, value] = kept.values[index] ?? [];
    if (name === field.name) field[isTicked(field) ? "checked" : "value"] = value;
  });
}

/** Pinned scans are offered however old they are; a scan that has served as a good part is one. */
const loadChoices = coalesced(async () => {
  if (form.hidden || !isOnline()) return;
  const lists = await Promise.all([
    get("scans", { pinned: true, limit: 1000 }),
    get("scans", { state: "done", limit: GOOD_PARTS_LISTED }),
    get("beams"),
  ]).catch(() => null);
  if (!lists) return;
  const [pinned, latest, beams] = lists;
  const isGood = (scan) => scan.state === "done" && (scan.verdict === "pass" || scan.unchecked);
  const good = new Map([...pinned, ...latest].filter(isGood).map((scan) => [scan.id, scan]));
  const options = [...good].map(([id, scan]) => [
    id,
    `#${id} ${scanName(scan)}${scan.pinned ? " (pinned)" : ""}`,
  ]);
  const chosen = fields.compare_with.value || String(purpose.goodPart);
  setOptions(
    fields.compare_with,
    [["", good.size ? "Choose…" : "No good part yet"], ...options],
    chosen,
  );
  const measured = beams.map(({ id, measured_at }) => [
    id,
    `#${id}, measured ${when(measured_at)}`,
  ]);
  setOptions(fields.look_beam, [["", "As in the scan"], ...measured]);
  show();
});

async function fillFromRecipe(name) {
  const { proposed, inspection, request } = await get("recipe", { name });
  if (purpose.recipe !== name) return;
  fields.plan.value = proposed && !request.slices.length ? "proposed" : "kept";
  fields.inspection.value = inspection ?? "none";
  fields.align.checked = request.settings.align;
  fields.smallest_mm.value = request.settings.smallest_defect_mm;
  purpose.goodPart = request.compare_with;
  remember();
  loadChoices();
}

/** What was typed for one purpose does not carry over to another. */
function startAfresh() {
  const { mode, recipe, scanId } = purpose;
  for (const field of keptFields()) {
    if (isTicked(field)) field.checked = field.defaultChecked;
    else field.value = field.defaultValue ?? field.options[0].value;
  }
  fields.compare_with.value = fields.look_recipe.value = fields.look_beam.value = "";
  if (mode === "recipe") fields.inspection.value = "wave";
  if (mode === "look") choose(`scan:${scanId}`, `#${scanId}`);
  else choose(recipe ? `recipe:${recipe}` : "", recipe ?? "");
  if (!recipe) return;
  fields.title.value = recipe;
  fillFromRecipe(recipe).catch((error) => (sendError = sentence(error.message)));
}

/** `wanted` is the purpose, or null while another view is shown. */
export function showSetup(wanted) {
  form.hidden = !wanted;
  if (!wanted) return;
  const { mode } = wanted;
  const [recipe, scanId] = [mode === "recipe" ? wanted.recipe : null, wanted.scanId || null];
  // A recipe may have been changed elsewhere since its form was last open.
  const isSame = mode === purpose.mode && scanId === purpose.scanId && !recipe && !purpose.recipe;
  const isDropped = part.isReading && part.choice.source === "upload:";
  purpose = { mode, recipe, scanId };
  if (!isSame && !isDropped) startAfresh();
  if (wanted.found) {
    choose(`found:${wanted.found}`, `Found in scan ${wanted.found}`);
    history.replaceState(null, "", "#/new");
  }
  const titles = {
    new: "New scan",
    look: `Second look at scan ${scanId}`,
    recipe: recipe ? `Change “${recipe}”` : "New recipe",
  };
  setText(byId("setup-title"), titles[mode]);
  for (const node of form.querySelectorAll("[data-modes]")) {
    node.hidden = !node.dataset.modes.split(" ").includes(mode);
  }
  fields.plan.querySelector("[value=kept]").hidden = !recipe;
  if (!recipe && isKept()) fields.plan.value = "proposed";
  checked = { key: null };
  loadRecipes();
  loadChoices();
  show();
}

restore();
form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("partchosen", () => {
  if (purpose.mode === "new") fields.title.value = "";
});
for (const name of ["input", "partchange"]) {
  form.addEventListener(name, () => {
    sendError = null;
    remember();
    show();
  });
}
byId("start").addEventListener("click", send);
on("change", show);
on("scans", loadChoices);
on("reconnect", () => (checked = { key: null }));
