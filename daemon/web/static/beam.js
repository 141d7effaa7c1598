// Measuring the beam, and what it shows.

import { postOnce } from "./api.js";
import { byId, element, link, muted, note, render } from "./dom.js";
import { fixed, hasEnded, sentence, stateOf, when } from "./format.js";
import { isOnline, on, rig } from "./rig.js";

const form = byId("gauge");
let refusal = null;
let isSending = false;

const latestGauge = () =>
  rig.status?.scans.findLast((scan) => scan.measure_beam) ??
  rig.scans?.find((scan) => scan.measure_beam);

function progress(scan) {
  if (scan?.state === "failed") {
    return note("fail", sentence(scan.fault.message), " ", sentence(scan.fault.remedy));
  }
  if (!scan || hasEnded(scan)) return null;
  const count = scan.state === "running" ? `: ${scan.measured} of ${scan.planned} angles` : "";
  return note("busy", `${stateOf(scan)[0]}${count}. `, link(`#/scan/${scan.id}`, "Watch it"));
}

function described(beam) {
  if (!beam) {
    return muted("The beam has not been measured, so scans assume the one in the configuration.");
  }
  const [low, high] = beam.band_ghz;
  const facts = [
    `Measured ${when(beam.measured_at)}`,
    `waist ${fixed(beam.waist_mm, 2)} mm`,
    `${low} to ${high} GHz`,
    `${beam.polarization} polarisation`,
  ];
  const [words, tone] = beam.in_use
    ? ["In use", beam.problem ? "warn" : "pass"]
    : ["Not used", "warn"];
  return [
    element("h2", {}, "The latest beam ", element("span", { class: `pill ${tone}` }, words)),
    muted(
      `${facts.join(" · ")} · `,
      link(`#/scan/${beam.id}`, `scan ${beam.id}`),
      " · ",
      element("a", { href: `/beams/${beam.id}/file`, download: "beam" }, "save as a file"),
    ),
    ...beam.warnings.map((warning) => note("warn", sentence(warning))),
    element(
      "ul",
      { id: "advice" },
      beam.advice.map((advice) => element("li", {}, advice)),
    ),
    element("img", { src: `/beams/${beam.id}/picture`, alt: "The beams of both antennas" }),
  ];
}

function show() {
  if (byId("beam").hidden) return;
  const scan = latestGauge();
  form.querySelector("button").disabled =
    !isOnline() || isSending || Boolean(scan && !hasEnded(scan));
  render(byId("gauge-notes"), [refusal, scan], () => [
    refusal && note("fail", refusal),
    progress(scan),
  ]);
  if (rig.status) render(byId("beam-shown"), rig.status.beam, described);
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const { diameter_mm: diameter, offset_mm: offset } = form.elements;
  [isSending, refusal] = [true, null];
  show();
  try {
    await postOnce("beams", {
      diameter_mm: diameter.valueAsNumber,
      offset_mm: offset.valueAsNumber,
    });
  } catch (error) {
    refusal = sentence(error.message);
  }
  isSending = false;
  show();
});

export function showBeam(isShown) {
  byId("beam").hidden = !isShown;
  show();
}

on("change", show);
