// The verdict, the table of regions, defects and warnings.

import { byId, element, link, note, render, table } from "./dom.js";
import { fileOfSlice, hasEnded, hasVolume, inPageTerms, quantityName, sentence } from "./format.js";

const OUTCOMES = { pass: "within", fail: "outside", inconclusive: "undecided against" };
const AGAINST_LEAST = { pass: "is", fail: "is not", inconclusive: "may not be" };

function valueCell({ measured, nominal, outcome }) {
  const words = nominal?.startsWith("at least") ? AGAINST_LEAST : OUTCOMES;
  const against = outcome ? element("b", { class: outcome }, words[outcome]) : "nominal";
  const limits = nominal && element("small", {}, against, " ", element("span", {}, nominal));
  return element("td", { class: "value" }, measured, limits);
}

function regionTable(regions) {
  const quantities = [...new Set(regions.flatMap(({ values }) => Object.keys(values)))];
  const rows = regions.map(({ name, values, fits }) =>
    element(
      "tr",
      {},
      element("th", { scope: "row" }, name),
      quantities.map((quantity) => valueCell(values[quantity] ?? { measured: "–" })),
      element("td", {}, fits.slice(0, 3).join(", ") || "–"),
    ),
  );
  return table(["Name", ...quantities.map(quantityName), "Fits"], rows);
}

/** What the record keeps of a scan whose images are gone. */
function recordedRegions({ values }) {
  const regions = new Map(
    values.map(({ region }) => [region, { name: region, values: {}, fits: [] }]),
  );
  for (const { region, quantity, text, nominal_text: nominal, outcome } of values) {
    if (quantity.endsWith("_mm")) continue;
    regions.get(region).values[quantity] = { measured: text, nominal, outcome };
  }
  return [...regions.values()];
}

function dimensionTable(dimensions) {
  const quantities = [...new Set(dimensions.map(({ quantity }) => quantity))];
  const rows = [...new Set(dimensions.map(({ region }) => region))].map((name) => {
    const own = (wanted) =>
      dimensions.find((each) => each.region === name && each.quantity === wanted);
    const cells = quantities.map((quantity) => valueCell(own(quantity) ?? { measured: "–" }));
    return element("tr", {}, element("th", { scope: "row" }, name), cells);
  });
  return element(
    "div",
    { class: "scrolls" },
    table(["Name", ...quantities.map(quantityName)], rows),
  );
}

/** `file` names the slice's own, in a stack. */
function outlineLinks({ id, slices }, file, wasFound) {
  const query = slices > 1 ? `?name=${encodeURIComponent(file)}` : "";
  const save = (suffix, text) =>
    element(
      "a",
      { class: "button", href: `/scans/${id}/outline.${suffix}${query}`, download: "outline" },
      text,
    );
  const use =
    wasFound &&
    slices === 1 &&
    element("a", { class: "button primary", href: `#/new?found=${id}` }, "Use as the drawing");
  return [
    wasFound &&
      note(
        "warn",
        "This part was found from the scan. Check that every hole and notch is meant to be there.",
      ),
    element(
      "div",
      { class: "buttons" },
      use,
      save("dxf", "Save the outline as DXF"),
      save("toml", "Save it as a part file"),
    ),
  ];
}

function showDimensions({ scan, image, slice_index, missing_file: missing }) {
  const { dimensions = [], has_outlines: hasOutlines, part_was_found: wasFound } = image ?? {};
  const file =
    hasEnded(scan) && !missing && (hasOutlines || wasFound) && fileOfSlice(scan, slice_index);
  render(byId("dimensions"), [dimensions, file], () => [
    dimensions.length > 0 && element("h2", {}, "Dimensions"),
    dimensions.length > 0 && dimensionTable(dimensions),
    ...(file ? outlineLinks(scan, file, wasFound) : []),
  ]);
}

function showVolume({ scan, missing_file: missing }) {
  const isShown = hasEnded(scan) && scan.inspection && hasVolume(scan) && !missing;
  const alt = "The stack from above and from two sides, with its defects and the heights it covers";
  const picture = () => element("img", { class: "card", src: `/scans/${scan.id}/volume.png`, alt });
  render(byId("volume"), isShown && scan.id, () => isShown && picture());
}

function inspectionNote({ headline, details, conclusive, defects }) {
  const tone = !conclusive ? "warn" : defects.length ? "fail" : "pass";
  const lines = [
    element("li", {}, element("b", {}, headline)),
    ...details.map((line) => element("li", {}, element("small", {}, line))),
  ];
  return element("ul", { class: `note ${tone}` }, lines);
}

function verdictBox({ outcome, reasons, notes = [] }, title) {
  return element(
    "div",
    { class: `verdict ${outcome}` },
    element("strong", {}, title ? `${title}: ${outcome}` : outcome),
    element(
      "ul",
      {},
      reasons.map((reason) => element("li", {}, inPageTerms(reason))),
      element("li", { class: "hint" }, notes.join(" ")),
    ),
  );
}

/** The verdict on record leads. A stack shows its slice's own as well. */
function verdictBoxes(scan, own, isStack) {
  const recorded = scan.verdict && {
    outcome: scan.verdict,
    reasons: scan.reasons,
    notes: scan.remarks,
  };
  if (isStack)
    return [recorded && verdictBox(recorded, "Stack"), own && verdictBox(own, "This slice")];
  const shown = own && (!recorded || own.outcome === recorded.outcome) ? own : recorded;
  return [shown && verdictBox(shown)];
}

function historyNotes(scan, missingFile) {
  const [later, earlier] = [scan.superseded_by, scan.second_look_of];
  return [
    later &&
      note(
        "warn",
        "This verdict no longer holds. See ",
        link(`#/scan/${later}`, `the second look, scan ${later}`),
        ".",
      ),
    earlier &&
      note(
        "busy",
        "A second look at ",
        link(`#/scan/${earlier}`, `scan ${earlier}`),
        ", whose verdict stays on record.",
      ),
    scan.measure_beam &&
      scan.state === "done" &&
      note("pass", "The beam is measured. ", link("#/beam", "See it, and what to adjust"), "."),
    scan.pruned &&
      note("busy", "The images of a scan this old are kept only in its file and report."),
    missingFile && note("warn", sentence(missingFile)),
  ];
}

function faultBox({ message, remedy }) {
  return element(
    "p",
    { class: "note fail" },
    element("b", {}, sentence(message)),
    " ",
    sentence(remedy),
  );
}

export function showFindings(slice) {
  const { image, drawing, heights_mm: heights, scan, missing_file: missing } = slice;
  showDimensions(slice);
  showVolume(slice);
  const {
    regions = recordedRegions(scan),
    inspection,
    warnings = [],
    facts = [],
    verdict,
  } = image ?? {};
  const fault = scan.state === "interrupted" ? null : scan.fault;
  render(byId("verdict"), [verdict, fault, missing, hasEnded(scan) ? scan : scan.id], () => [
    fault && faultBox(fault),
    ...historyNotes(scan, missing),
    ...verdictBoxes(scan, verdict, heights.length > 1),
  ]);
  const none = drawing ? "No values yet." : "This scan has no drawing, so it has no regions.";
  render(byId("findings"), [regions, inspection, warnings, facts, none], () => [
    regions.length ? regionTable(regions) : element("p", { class: "muted" }, none),
    inspection && inspectionNote(inspection),
    ...warnings.map((warning) => element("p", { class: "note warn" }, inPageTerms(warning))),
    facts.length > 0 && element("p", { class: "hint" }, facts.map(sentence).join(" ")),
  ]);
}
