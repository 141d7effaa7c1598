// The view of one scan: which one, how fresh it is, its slices and its files.

import { command } from "./controls.js";
import { byId, element, render, setText } from "./dom.js";
import { showFindings } from "./findings.js";
import {
  fileOfSlice,
  hasEnded,
  hasVolume,
  needsRig,
  scanName,
  short,
  stateOf,
  when,
} from "./format.js";
import { showImages } from "./images.js";
import { headScan, isOnline, loadScans, on, rig } from "./rig.js";
import { markShownScan } from "./sidebar.js";
import { showSinograms } from "./sinograms.js";
import { loadAfresh, shown, want, watchSlice } from "./slice.js";

/** An image that has not caught up with the readings for this long is no longer called live. */
const MOST_LAG_MS = 5000;

/** {scanId, sliceIndex}, where a null scan follows the tomograph; null while the form is shown. */
let route = null;
let imageSeen = { key: null, at: 0 };

export function showScan(next) {
  route = next;
  update();
}

/** While the next part is being loaded, the last one's verdict stays in view. */
function followedId() {
  const head = headScan();
  const begun = (rig.status?.scans ?? []).filter((scan) => scan.measured && !scan.second_look_of);
  const last = Math.max(rig.lastMeasuredId, ...begun.map((scan) => scan.id)) || null;
  const isNext = head && !head.awaits_part;
  return isNext ? head.id : (last ?? head?.id ?? null);
}

function update() {
  const scanId = route && (route.scanId ?? followedId());
  want(scanId, route?.sliceIndex ?? null);
  markShownScan(scanId);
  refresh([]);
}

function emptyWords() {
  if (shown.error) return ["This scan cannot be shown", shown.error.message];
  if (rig.link !== "connecting" && !isOnline()) {
    return ["Waiting for the tomograph", "This page connects by itself as soon as it answers."];
  }
  if (shown.wanted || !rig.scans) return null;
  return [
    "No scans yet",
    "Put a part on the table, open its CAD file, and watch the inside appear.",
  ];
}

function refresh(changed) {
  const { slice } = shown;
  const words = route && !slice && emptyWords();
  byId("scan").hidden = !slice;
  byId("empty").hidden = !words;
  if (words) {
    setText(byId("empty-title"), words[0]);
    setText(byId("empty-text"), words[1]);
    byId("empty-action").hidden = !isOnline();
  }
  if (!slice) return;
  showHeading(slice);
  showStack(slice);
  if (changed.includes("readings")) showSinograms(slice);
  if (changed.includes("image")) {
    showImages(slice, hasEnded(slice.scan) ? "No image" : "No image yet");
    showFindings(slice);
  }
}

function isLagging({ scan, slice_index, rows, image }) {
  const key = String([scan.id, slice_index, image?.projections]);
  if (key !== imageSeen.key || rows.length <= (image?.projections ?? 0)) {
    imageSeen = { key, at: performance.now() };
  }
  return performance.now() - imageSeen.at > MOST_LAG_MS;
}

/** Returns [words, tone, whether to grey the results out]. */
function freshness(slice) {
  const { scan, image } = slice;
  const lags = isLagging(slice);
  if (shown.error) return ["Not up to date", "fail", true];
  if (!isOnline() && !hasEnded(scan)) return ["Not live", "fail", true];
  if (!shown.isCurrent && isOnline()) return ["Loading", "", false];
  if (scan.state === "running") {
    if (image?.final || slice.rows.length === slice.angle_deg.length)
      return ["Slice measured", "", false];
    if (!slice.rows.length) return ["Not measured yet", "", false];
    const isBehind = lags || rig.status.worker !== "ready";
    return isBehind ? ["Image is behind", "warn", false] : ["Live", "live", false];
  }
  const [words, tone] = stateOf(scan);
  const share = hasEnded(scan) ? null : rig.progress.get(scan.id)?.step_share;
  return [share == null ? words : `${words} ${Math.round(100 * share)} %`, tone, false];
}

function showHeading(slice) {
  const { scan, plan, image, rows, offset_mm: offsets } = slice;
  const [words, tone, isStale] = freshness(slice);
  setText(byId("scan-name"), scanName(scan));
  setText(byId("freshness"), words);
  byId("freshness").className = `pill ${tone}`;
  byId("scan").classList.toggle("stale", isStale);
  byId("scan").classList.toggle("loading", words === "Loading");
  byId("scan").classList.toggle("pruned", scan.pruned);
  const facts = [
    `Scan ${scan.id}`,
    scan.serial && scan.name !== scan.serial && scan.name,
    scan.lot && `lot ${scan.lot}`,
    scan.recipe && `recipe ${scan.recipe}, version ${scan.recipe_version}`,
    scan.operator && `by ${scan.operator}`,
    scan.started_at && `started ${when(scan.started_at)}`,
    `${slice.angle_deg.length} angles × ${offsets.length} offsets, ${short(plan.step_mm)} mm apart`,
    scan.ending === "settled" && "stopped early, as the values had settled",
    scan.note && `“${scan.note}”`,
    shown.error?.message,
  ];
  setText(byId("scan-facts"), facts.filter(Boolean).join(" · "));
  const basis = image?.final
    ? `From ${image.projections} angles`
    : `Provisional, from ${image?.projections} of the ${Math.max(rows.length, image?.projections)} angles measured`;
  setText(byId("image-basis"), image ? basis : "");
  render(
    byId("downloads"),
    [
      scan.id,
      scan.state,
      scan.files,
      scan.pinned,
      slice.missing_file,
      slice.slice_index,
      image?.final,
    ],
    () => downloads(slice),
  );
}

async function pin({ id, pinned }) {
  await command(`scans/${id}/${pinned ? "unpin" : "pin"}`);
  loadScans();
  loadAfresh();
}

function downloads({ scan, slice_index, image, missing_file: isMissing }) {
  if (!hasEnded(scan) || !scan.files.length) return [];
  const again = element("a", { class: "button", href: `#/look/${scan.id}` }, "Second look");
  const title = "A pinned scan is kept whole, and is offered as a good part.";
  const pinning = element(
    "button",
    { "data-key": "pin", title, onclick: () => pin(scan) },
    scan.pinned ? "Unpin" : "Pin",
  );
  if (isMissing) return [again, pinning];
  const link = (text, path, attributes) =>
    element(
      "a",
      { class: "button", href: `/scans/${scan.id}/${path}`, "data-key": text, ...attributes },
      text,
    );
  const download = { download: `scan-${scan.id}` };
  const isStack = scan.slices > 1;
  const ownFile = isStack && fileOfSlice(scan, slice_index);
  const hasReport = isStack
    ? hasVolume(scan)
    : image?.final || (scan.pruned && scan.state !== "failed");
  return [
    hasReport && link("Open report", "report", { class: "button primary", target: "_blank" }),
    hasReport && link("Save report", "report?download", download),
    (hasVolume(scan) || !isStack) && link(isStack ? "Save volume" : "Save data", "file", download),
    ownFile && link("Save slice", `file?name=${encodeURIComponent(ownFile)}`, download),
    again,
    pinning,
  ];
}

function showStack({ scan, heights_mm: heights, slice_index }) {
  byId("stack").hidden = heights.length < 2;
  if (heights.length < 2) return;
  const index = Math.min(route.sliceIndex ?? slice_index, heights.length - 1);
  const name = `${index + 1} of ${heights.length}, at ${short(heights[index], 6)} mm`;
  Object.assign(byId("slice"), { max: heights.length - 1, value: index, ariaValueText: name });
  setText(byId("slice-name"), name);
  byId("slice-follow").hidden = route.sliceIndex === null || !needsRig(scan);
}

function goToSlice(index) {
  const { scan, heights_mm: heights } = shown.slice;
  const within = Math.min(Math.max(index, 0), heights.length - 1);
  history.replaceState(null, "", `#/scan/${scan.id}${index === null ? "" : `/${within + 1}`}`);
  dispatchEvent(new HashChangeEvent("hashchange"));
}

const slider = byId("slice");
slider.addEventListener("input", () => goToSlice(slider.valueAsNumber));
byId("slice-down").addEventListener("click", () => goToSlice(slider.valueAsNumber - 1));
byId("slice-up").addEventListener("click", () => goToSlice(slider.valueAsNumber + 1));
byId("slice-follow").addEventListener("click", () => goToSlice(null));
watchSlice(refresh);
on("change", update);
