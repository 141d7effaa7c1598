// Finding past scans, and a lot's yield.

import { coalesced, get, queryOf } from "./api.js";
import { controlChart } from "./chart.js";
import { byId, element, link, muted, note, render, table } from "./dom.js";
import { outcomeOf, quantityName, scanName, sentence, when } from "./format.js";
import { isOnline, on, rig } from "./rig.js";

const PAGE = 50;
const MOST_LISTED = 1000;
const VALUES_LISTED = 4;
const form = byId("search");
const fields = form.elements;
let limit = PAGE;

/** The start of a local day, in seconds since 1970. */
function dayStart(field, daysLater) {
  if (!field.value) return null;
  const day = new Date(`${field.value}T00:00`);
  return day.setDate(day.getDate() + daysLater) / 1000 || null;
}

function filters() {
  const serial = fields.serial.value.trim();
  return {
    serial: serial && `*${serial}*`,
    lot: fields.lot.value.trim(),
    recipe: fields.recipe.value.trim(),
    verdict: fields.verdict.value,
    since: dayStart(fields.since, 0),
    until: dayStart(fields.until, 1),
  };
}

function row(scan) {
  const [words, tone] = outcomeOf(scan);
  const later = scan.superseded_by;
  const verdict = [
    element("span", { class: `pill ${tone}`, title: scan.reasons.join(" ") }, words),
    later && element("small", {}, "now ", link(`#/scan/${later}`, `#${later}`)),
    scan.second_look_of && element("small", {}, `second look at #${scan.second_look_of}`),
  ];
  const values = scan.values
    .slice(0, VALUES_LISTED)
    .map(({ region, quantity, text, outcome }) =>
      element(
        "small",
        {},
        `${region} ${quantityName(quantity)} `,
        element("b", { class: outcome }, text),
      ),
    );
  const cells = [
    verdict,
    values,
    scan.lot && link(`#/records?${queryOf({ lot: scan.lot })}`, scan.lot),
    scan.recipe && `${scan.recipe}, v${scan.recipe_version}`,
    [when(scan.created_at), element("small", {}, scan.operator)],
  ];
  const name = element("a", { href: `#/scan/${scan.id}`, "data-key": scan.id }, scanName(scan));
  return element(
    "tr",
    { class: later && "superseded" },
    element("th", { scope: "row" }, name, " ", element("small", { class: "muted" }, `#${scan.id}`)),
    cells.map((cell) => element("td", {}, cell)),
  );
}

function showMore() {
  limit = Math.min(2 * limit, MOST_LISTED);
  search();
}

function results(scans) {
  if (!scans.length) return muted("No scan matches.");
  const more =
    limit < MOST_LISTED
      ? element("button", { class: "quiet", "data-key": "more", onclick: showMore }, "Show more")
      : muted(`These are the latest ${MOST_LISTED}. Narrow the search, or save all as CSV.`);
  const headings = ["Part", "Verdict", "Values", "Lot", "Recipe", "When"];
  return [table(headings, scans.map(row)), scans.length === limit && more];
}

function lotSummary({ parts, passed, failed, inconclusive, passed_at_once: atOnce, charts }) {
  // Rounded down, so that a lot with one bad part never reads 100 %.
  const share = (count) => `${Math.floor((1000 * count) / parts) / 10} %`;
  const counts = `${passed} pass, ${failed} fail and ${inconclusive} inconclusive, of ${parts} parts`;
  return [
    element(
      "p",
      { class: "card yield" },
      element("strong", {}, `Yield ${share(passed)}`),
      element("span", {}, counts),
      element("span", { class: "muted" }, `${share(atOnce)} at the first try`),
    ),
    element("div", { class: "charts" }, charts.map(controlChart)),
  ];
}

const search = coalesced(async () => {
  if (byId("records").hidden || !isOnline()) return;
  const wanted = filters();
  byId("records-csv").href = `/records.csv?${queryOf(wanted)}`;
  try {
    const [scans, lot] = await Promise.all([
      get("scans", { ...wanted, limit }),
      wanted.lot && get("lot", { lot: wanted.lot }),
    ]);
    render(byId("found"), [scans, limit], () => results(scans));
    render(byId("lot"), lot, () => (lot?.parts ? lotSummary(lot) : []));
  } catch (error) {
    render(byId("found"), error.message, () => note("fail", sentence(error.message)));
    render(byId("lot"), null, () => []);
  }
}, 150);

/** `query` holds the filters, or is null while another view is shown. */
export function showRecords(query) {
  byId("records").hidden = !query;
  if (!query) return;
  for (const field of fields) field.value = query.get(field.name) ?? "";
  limit = PAGE;
  search();
}

form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("input", () => {
  history.replaceState(null, "", `#/records?${queryOf(Object.fromEntries(new FormData(form)))}`);
  limit = PAGE;
  search();
});
on("scans", search);
on("change", () =>
  render(byId("recipe-names"), rig.recipes, (all) => all.map(({ name }) => new Option(name))),
);
