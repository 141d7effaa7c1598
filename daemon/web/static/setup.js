// The form for a new scan: its duration as it is filled in, and starting it.

import { coalesced, post } from "./api.js";
import { byId, element, render, setText } from "./dom.js";
import { duration, scanName, sentence, short, size } from "./format.js";
import { loadPart, part, partChoice } from "./part.js";
import { headScan, isOnline, on, rig } from "./rig.js";

const STORAGE_KEY = "thztomo.setup.1";
const form = byId("setup");
const fields = form.elements;

/** The daemon's answer, {estimate} or {error}, and the setup that it was asked about. */
let checked = { key: null };
/** Keeps its id until the scan is queued, so that trying the same again cannot queue it twice. */
let unanswered = null;
let isStarting = false;
let startError = null;

const isStack = () => fields.stack.checked && Boolean(rig.status?.limits.height_mm);

function setup() {
  const number = (name) => (fields[name].value === "" ? null : Number(fields[name].value));
  return {
    name: fields.title.value || nameOfDrawing(part.choice),
    part: partChoice(),
    angles: number("angles"),
    step_mm: number("step_mm"),
    width_mm: number("width_mm"),
    sweeps: number("sweeps"),
    motion: fields.motion.value,
    align: fields.align.checked,
    stop_when_settled: fields.settle.checked,
    inspection: fields.inspection.value,
    compare_with: number("compare_with"),
    stack: isStack()
      ? { first_mm: number("first_mm"), last_mm: number("last_mm"), slices: number("slices") }
      : null,
  };
}

/** An earlier scan lends only its drawing: its name may be another part's serial number. */
function nameOfDrawing({ source, label }) {
  return source.startsWith("scan:") ? "" : label.replace(/\.\w+$/, "").slice(0, 200);
}

/** The name has no bearing on the estimate. */
const keyOf = (values) => JSON.stringify({ ...values, name: "" });

/** Why the daemon cannot be asked yet, if so. */
function obstacle() {
  if (!isOnline()) return "The tomograph cannot be reached.";
  if (part.isReading) return "Reading the drawing…";
  if (part.error) return "The drawing needs your attention first.";
  const wrong = [...fields].find(
    (field) => field.labels?.length && field.willValidate && !field.validity.valid,
  );
  return wrong && `${wrong.labels[0].firstChild.textContent.trim()}: ${wrong.validationMessage}`;
}

const check = coalesced(async () => {
  const values = setup();
  const key = keyOf(values);
  if (obstacle() || key === checked.key) return;
  try {
    checked = { key, estimate: await post("estimate", values) };
  } catch (error) {
    checked = { key, error: error.message };
    if (error.status === 410) loadPart();
  }
  show();
}, 150);

function estimateWords({ duration_s, angles, offsets, slices, size_bytes }, wait) {
  const grid = `${slices > 1 ? `${slices} slices × ` : ""}${angles} angles × ${offsets} offsets`;
  const [width, needed] = [fields.width_mm.valueAsNumber, 2 * part.drawing?.radius_mm];
  return [
    element("p", {}, "Takes about ", element("strong", {}, duration(duration_s))),
    element("p", { class: "hint" }, `${grid}, ${size(size_bytes)}`),
    element("p", { class: "hint" }, wait),
    width < needed &&
      element(
        "p",
        { class: "note warn" },
        `The part sweeps ${short(needed, 3)} mm, more than this width.`,
      ),
    startError && element("p", { class: "note fail" }, startError),
  ];
}

function show() {
  const hasHeights = Boolean(rig.status?.limits.height_mm);
  byId("stack-choice").hidden = !hasHeights;
  byId("stack-fields").hidden = byId("stack-fields").disabled = !isStack();
  byId("compare-field").hidden = fields.inspection.value !== "compare";

  const good = (rig.scans ?? [])
    .filter((scan) => scan.state === "done")
    .map((scan) => [scan.id, scanName(scan)]);
  const chosen = fields.compare_with.value;
  render(fields.compare_with, good, () => [
    new Option(good.length ? "Choose…" : "No finished scan yet", ""),
    ...good.map(([id, name]) => new Option(`#${id} ${name}`, id, false, String(id) === chosen)),
  ]);

  const blocked = obstacle();
  const isChecked = !blocked && checked.key === keyOf(setup());
  const waits = isOnline() && (rig.status.held || Boolean(headScan()));
  const wait = !waits
    ? "The axes move at once."
    : rig.status.held
      ? "Waits until you resume."
      : "Follows the scans ahead.";
  render(byId("estimate"), [blocked, isChecked && checked, wait, startError], () => {
    if (!isChecked) return element("p", { class: "muted" }, blocked ?? "Working out the duration…");
    if (checked.error) return element("p", { class: "note fail" }, sentence(checked.error));
    return estimateWords(checked.estimate, wait);
  });
  setText(byId("start"), waits ? "Add to queue" : "Start scan");
  byId("start").disabled = !isChecked || !checked.estimate || isStarting;
  if (!isChecked && !blocked && !form.hidden) check();
}

async function start() {
  const values = setup();
  const key = JSON.stringify(values);
  if (unanswered?.key !== key)
    unanswered = { key, id: crypto.getRandomValues(new Uint32Array(4)).join("-") };
  [isStarting, startError] = [true, null];
  show();
  try {
    await post("scans", { ...values, request_id: unanswered.id });
    unanswered = null;
    location.hash = "#/";
  } catch (error) {
    startError = sentence(error.message);
    if (error.status >= 400 && error.status < 500) unanswered = null;
    if (error.status === 410) loadPart();
  }
  isStarting = false;
  show();
}

const keptFields = () =>
  [...fields].filter(({ name }) => name && !["source", "compare_with"].includes(name));
const isTicked = (field) => field.type === "checkbox" || field.type === "radio";

function remember() {
  const values = keptFields().map((field) => [
    field.name,
    isTicked(field) ? field.checked : field.value,
  ]);
  sessionStorage.setItem(STORAGE_KEY, JSON.stringify({ values, choice: part.choice }));
}

function restore() {
  const kept = JSON.parse(sessionStorage.getItem(STORAGE_KEY));
  if (!kept) return;
  part.choice = kept.choice;
  keptFields().forEach((field, index) => {
    const [name, value] = kept.values[index] ?? [];
    if (name === field.name) field[isTicked(field) ? "checked" : "value"] = value;
  });
}

export function showSetup(isShown) {
  form.hidden = !isShown;
  checked = { key: null };
  show();
}

restore();
form.addEventListener("submit", (event) => event.preventDefault());
for (const name of ["input", "partchange"]) {
  form.addEventListener(name, () => {
    startError = null;
    remember();
    show();
  });
}
byId("start").addEventListener("click", start);
on("change", show);
on("reconnect", () => (checked = { key: null }));
