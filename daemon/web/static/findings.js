// The verdict, the table of regions, defects and warnings.

import { byId, element, render } from "./dom.js";
import { inPageTerms, sentence } from "./format.js";

const OUTCOMES = { pass: "within", fail: "outside", inconclusive: "undecided against" };

function valueCell({ measured, nominal, outcome }) {
  const against = outcome ? element("b", { class: outcome }, OUTCOMES[outcome]) : "nominal";
  const note = nominal && element("small", {}, against, " ", element("span", {}, nominal));
  return element("td", { class: "value" }, measured, note);
}

function regionTable(regions) {
  const headings = ["Name", "n", "α (1/cm)", "Fits"].map((text) => element("th", {}, text));
  const rows = regions.map(({ name, n, alpha_per_cm, fits }) =>
    element(
      "tr",
      {},
      element("th", { scope: "row" }, name),
      valueCell(n),
      valueCell(alpha_per_cm),
      element("td", {}, fits.slice(0, 3).join(", ") || "–"),
    ),
  );
  return element(
    "table",
    {},
    element("thead", {}, element("tr", {}, headings)),
    element("tbody", {}, rows),
  );
}

function inspectionNote({ headline, details, conclusive, defects }) {
  const tone = !conclusive ? "warn" : defects.length ? "fail" : "pass";
  const lines = [
    element("li", {}, element("b", {}, headline)),
    ...details.map((line) => element("li", {}, element("small", {}, line))),
  ];
  return element("ul", { class: `note ${tone}` }, lines);
}

function verdictBox({ outcome, reasons, notes }, isStack) {
  const scope = isStack ? ["The report judges the whole stack."] : [];
  return element(
    "div",
    { class: `verdict ${outcome}` },
    element("strong", {}, isStack ? `This slice: ${outcome}` : outcome),
    element(
      "ul",
      {},
      reasons.map((reason) => element("li", {}, reason)),
      element("li", { class: "hint" }, [...scope, ...notes].join(" ")),
    ),
  );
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

export function showFindings({ image, drawing, heights_mm: heights, scan }) {
  const { regions = [], inspection, warnings = [], facts = [], verdict } = image ?? {};
  const fault = scan.state === "interrupted" ? null : scan.fault;
  render(byId("verdict"), [verdict, fault, heights.length], () => [
    fault && faultBox(fault),
    verdict && verdictBox(verdict, heights.length > 1),
  ]);
  const none = drawing ? "No values yet." : "This scan has no drawing, so it has no regions.";
  render(byId("findings"), [regions, inspection, warnings, facts, none], () => [
    regions.length ? regionTable(regions) : element("p", { class: "muted" }, none),
    inspection && inspectionNote(inspection),
    ...warnings.map((warning) => element("p", { class: "note warn" }, inPageTerms(warning))),
    facts.length > 0 && element("p", { class: "hint" }, facts.map(sentence).join(" ")),
  ]);
}
