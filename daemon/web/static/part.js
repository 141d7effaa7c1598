// The first step of the form: choosing or uploading a part, and seeing it drawn.

import { Refusal, floats, get, post, upload } from "./api.js";
import { byId, element, render } from "./dom.js";
import { fixed, inPageTerms, scanName, sentence, short, size } from "./format.js";
import * as paint from "./paint.js";
import { Plot } from "./plot.js";
import { on, rig } from "./rig.js";

const fields = byId("setup").elements;
const plot = new Plot(byId("plot-part"), "At angle 0, with the beam along +y");

const refusedPlot = new Plot(byId("plot-refused"), "The trouble is ringed");

export const part = {
  /** What outlasts a reload. The source is "", or a kind and a name, as in "scan:12". */
  choice: { source: "", label: "", materials: {}, nominal: {} },
  drawing: null,
  isReading: false,
  /** Of the latest reading: the source itself is being replaced. */
  isUploading: false,
  error: null,
};

const OF_ONE_PART = "units axis layers cut_mm serial note".split(" ");
/** The names of the fields for limits, by the key that the service knows each by. */
const LIMITS = {
  n_tolerance: "n_tolerance",
  alpha_tolerance_per_cm: "alpha_tolerance",
  profile_tolerance_mm: "profile_tolerance",
  least_wall_mm: "least_wall",
};

let choices = { samples: [], materials: [], max_upload_bytes: Infinity };
/** The file, kept to be read again with other options. It does not outlast a reload. */
let opened = null;
let attempt = 0;

const numberIn = (field) =>
  field.value === "" || !field.validity.valid ? null : field.valueAsNumber;
const announce = () => byId("setup").dispatchEvent(new Event("partchange"));

/** The part as the web service takes it. */
export function partChoice() {
  const { source, materials, nominal } = part.choice;
  if (!source) return null;
  return {
    source,
    materials,
    nominal,
    height_mm: numberIn(fields.cut_mm),
    ...Object.fromEntries(
      Object.entries(LIMITS).map(([key, name]) => [key, numberIn(fields[name])]),
    ),
  };
}

/** Only the latest attempt counts. `send` uploads the opened file first. */
export async function loadPart({ send = false } = {}) {
  const own = ++attempt;
  Object.assign(part, { isReading: true, isUploading: send, error: null });
  show();
  let outcome;
  try {
    if (send) {
      const source = await sendFile();
      if (own !== attempt) return;
      part.choice.source = source;
    }
    outcome = { drawing: part.choice.source ? await post("drawing", partChoice()) : null };
  } catch (error) {
    if (error.status === 410 && opened && !send && own === attempt) return loadPart({ send: true });
    // A solid stays in view after a cut that failed, so that another height can be tried.
    const isKept = !send && part.drawing?.solid_height_mm != null;
    outcome = { error, drawing: isKept ? part.drawing : null };
  }
  if (own !== attempt) return;
  Object.assign(part, outcome, { isReading: false });
  show();
}

async function sendFile() {
  const file = opened;
  if (file.size > choices.max_upload_bytes) {
    throw new Refusal(
      `${file.name} is larger than the limit of ${size(choices.max_upload_bytes)}.`,
      413,
    );
  }
  const { units, axis, layers, skip_open } = fields;
  const options = {
    units: units.value,
    axis: axis.value,
    layers: layers.value,
    skip_open: skip_open.checked,
  };
  return (await upload("uploads", file, options)).source;
}

/** Nothing that was typed for the last drawing carries over to this one. */
export function choose(source, label, file = null) {
  opened = file;
  Object.assign(part, { choice: { source, label, materials: {}, nominal: {} }, drawing: null });
  for (const name of [...OF_ONE_PART, ...Object.values(LIMITS)]) fields[name].value = "";
  fields.skip_open.checked = false;
  byId("setup").dispatchEvent(new Event("partchosen"));
  loadPart({ send: Boolean(file) });
}

function showChoices() {
  const { source, label } = part.choice;
  const groups = {
    Samples: choices.samples.map((name) => [`sample:${name}`, name]),
    "As in a recipe": rig.recipes.map(({ name }) => [`recipe:${name}`, name]),
    "As in an earlier scan": (rig.scans ?? []).map((scan) => [
      `scan:${scan.id}`,
      `#${scan.id} ${scanName(scan)}`,
    ]),
  };
  const isListed =
    !source ||
    Object.values(groups)
      .flat()
      .some(([value]) => value === source);
  render(fields.source, [groups, source, label], () => [
    new Option("None", ""),
    !isListed && new Option(label, source),
    ...Object.entries(groups).map(
      ([name, options]) =>
        options.length > 0 &&
        element(
          "optgroup",
          { label: name },
          options.map(([value, text]) => new Option(text, value)),
        ),
    ),
  ]);
  fields.source.value = source;
}

const unitName = (units) =>
  [...fields.units.options].find(({ value }) => value === units)?.text ?? units;

function notes() {
  const { error, drawing, isReading } = part;
  if (isReading && !drawing) return element("p", { class: "note busy" }, "Reading the drawing…");
  if (error?.choices) {
    const answer = (units) => {
      fields.units.value = units;
      loadPart({ send: true });
    };
    const buttons = error.choices.map((units) =>
      element("button", { type: "button", onclick: () => answer(units) }, unitName(units)),
    );
    return element(
      "div",
      { class: "note warn" },
      error.message,
      element("div", { class: "buttons" }, buttons),
    );
  }
  if (error) return element("p", { class: "note fail" }, inPageTerms(error.message));
  return (drawing?.notes ?? []).map((note) => element("p", { class: "hint" }, sentence(note)));
}

function regionRow(region, index) {
  const { name, material, n, alpha_per_cm: alpha } = region;
  const chosen = Object.hasOwn(part.choice.materials, name) ? part.choice.materials[name] : "";
  const asDrawn = !chosen && material ? `As drawn (${material})` : "As drawn";
  const options = ["air", ...choices.materials].map(
    (text) => new Option(text, text, false, text === chosen),
  );
  const onchange = ({ target }) => {
    part.choice.materials = { ...part.choice.materials, [name]: target.value };
    part.choice.nominal = { ...part.choice.nominal, [name]: [null, null] };
    loadPart();
  };
  const attributes = {
    "aria-label": `Material of ${name}`,
    "data-key": `material-${index}`,
    onchange,
  };
  const swatch = element("i", { class: "swatch" });
  swatch.style.background = region.fill;
  return element(
    "tr",
    {},
    element("th", { scope: "row" }, swatch, name),
    element("td", {}, element("select", attributes, new Option(asDrawn, ""), options)),
    [n, alpha].map((value, which) => element("td", {}, nominalField(region, value, which))),
  );
}

/** `which` is 0 for n and 1 for alpha. Left empty, the material or the drawing decides. */
function nominalField({ name, is_air: isAir }, value, which) {
  if (isAir) return short(value);
  const typed = () =>
    Object.hasOwn(part.choice.nominal, name) ? part.choice.nominal[name] : [null, null];
  function oninput({ target }) {
    part.choice.nominal = { ...part.choice.nominal, [name]: typed().with(which, numberIn(target)) };
  }
  return element("input", {
    type: "number",
    step: "any",
    min: which ? "0" : "1",
    max: which ? "1000" : "20",
    value: typed()[which],
    placeholder: value === null ? "–" : short(value, 5),
    "aria-label": `Nominal ${which ? "α" : "n"} of ${name}`,
    "data-key": `nominal-${which}-${name}`,
    oninput,
    onchange: () => loadPart(),
  });
}

/** A refused drawing as far as it was read, with rings where it is open or crosses itself. */
function showRefused({ box, lines, marks }) {
  refusedPlot.show({
    view: box,
    xLabel: "x, in the file's units",
    yLabel: "y",
    over(context, frame) {
      paint.boundaries(context, frame, floats(lines));
      paint.rings(context, frame, marks);
    },
    describe: (x, y) => `(${short(x)}, ${short(y)})`,
  });
}

function showDrawing(drawing) {
  const {
    regions,
    labels,
    size_mm: [width, depth],
  } = drawing;
  const headings = ["Region", "Material", "Nominal n", "α (1/cm)"].map((text) =>
    element("th", {}, text),
  );
  const rows = regions.map(({ outline, ...rest }) => rest);
  render(byId("region-list"), [rows, choices.materials, part.choice.materials], () =>
    element(
      "table",
      {},
      element("thead", {}, element("tr", {}, headings)),
      element("tbody", {}, regions.map(regionRow)),
    ),
  );
  for (const [key, name] of Object.entries(LIMITS)) {
    fields[name].placeholder = regions.some((region) => region[key]) ? "As drawn" : "Not checked";
  }
  plot.show({
    view: drawing.box,
    xLabel: `x (mm) · the part is ${short(width)} × ${short(depth)} mm; + is the rotation axis`,
    yLabel: "y (mm)",
    over(context, frame) {
      for (const { outline, fill } of regions) paint.polygon(context, frame, floats(outline), fill);
      paint.boundaries(context, frame, floats(drawing.lines));
      for (const [name, [x, y, room]] of Object.entries(labels)) {
        const fits =
          frame.toX(room) - frame.toX(0) > Math.max(context.measureText(name).width / 2.5, 11);
        if (fits) paint.label(context, frame.toX(x), frame.toY(y), name);
      }
      paint.rotationAxis(context, frame);
    },
    describe: (x, y) => `(${fixed(x, 1)}, ${fixed(y, 1)}) mm`,
  });
}

function showFileOptions() {
  const kind = opened?.name.split(".").at(-1).toLowerCase();
  const height = part.drawing?.solid_height_mm;
  const labels = [...byId("file-options").children];
  for (const label of labels) label.hidden = !label.dataset.for?.split(" ").includes(kind);
  byId("cut-field").hidden = !height;
  fields.cut_mm.placeholder = height ? `${short(height / 2)} of ${short(height)}` : "";
  byId("file-options").hidden = labels.every((label) => label.hidden);
}

function show() {
  const { drawing, error, isReading } = part;
  showChoices();
  showFileOptions();
  render(byId("part-notes"), [drawing?.notes, error?.message, isReading && !drawing], notes);
  byId("part").classList.toggle("reading", isReading || Boolean(error));
  byId("plot-refused").hidden = !error?.outline;
  if (error?.outline) showRefused(error.outline);
  byId("drop").hidden = Boolean(drawing || error?.outline);
  byId("drawn").hidden = !drawing;
  if (drawing) showDrawing(drawing);
  announce();
}

const openFile = (file) => file && choose("upload:", file.name, file);

fields.source.addEventListener("change", () =>
  choose(fields.source.value, fields.source.selectedOptions[0].text),
);
for (const name of ["units", "axis", "layers", "skip_open"]) {
  fields[name].addEventListener("change", () => loadPart({ send: true }));
}
for (const name of ["cut_mm", ...Object.values(LIMITS)])
  fields[name].addEventListener("change", () => loadPart());
byId("open-file").addEventListener("click", () => byId("file").click());
byId("file").addEventListener("change", ({ target }) => {
  openFile(target.files[0]);
  target.value = "";
});

for (const name of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(name, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    byId("part").classList.toggle("dragging", name === "dragover");
    if (name !== "drop") return;
    if (byId("setup").hidden) location.hash = "#/new";
    openFile(event.dataTransfer.files[0]);
  });
}

on("change", showChoices);
on("reconnect", async () => {
  choices = await get("choices").catch(() => choices);
  if (!part.isReading) loadPart({ send: Boolean(opened && part.error) });
});
