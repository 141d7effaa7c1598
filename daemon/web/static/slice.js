// Loads the slice that is to be shown, and keeps it whole through lost events and restarts.

import { coalesced, floats, get } from "./api.js";
import { hasEnded } from "./format.js";
import { isOnline, knownScan, on } from "./rig.js";

const IMAGE_PAUSE_MS = 200;

export const shown = {
  /** {scanId, sliceIndex}, where a null slice follows the scan. */
  wanted: null,
  slice: null,
  /** False from a change of `wanted`, or a reconnection, until the slice has been loaded. */
  isCurrent: false,
  error: null,
};

let onChange = () => {};
/** Projections that came while the slice was on its way. */
let early = [];
let generation = 0;

/** The listener is told which of "readings" and "image" changed. */
export function watchSlice(listener) {
  onChange = listener;
}

export function want(scanId, sliceIndex) {
  const { wanted } = shown;
  if (wanted?.scanId === scanId && wanted.sliceIndex === sliceIndex) return;
  shown.wanted = scanId === null ? null : { scanId, sliceIndex };
  if (shown.slice?.scan.id !== scanId) shown.slice = null;
  shown.error = null;
  loadAfresh();
}

export function loadAfresh() {
  generation++;
  shown.isCurrent = false;
  loadSlice();
  onChange([]);
}

const loadSlice = coalesced(async () => {
  const [{ wanted }, asked] = [shown, generation];
  if (!wanted || !isOnline()) return;
  early = [];
  try {
    const slice = await get(`scans/${wanted.scanId}`, { slice: wanted.sliceIndex });
    if (asked !== generation) return;
    Object.assign(shown, {
      slice: { ...slice, rows: rowsOf(slice) },
      isCurrent: true,
      error: null,
    });
    early.splice(0).forEach(addProjection);
  } catch (error) {
    if (asked === generation) Object.assign(shown, { error, isCurrent: false });
  }
  onChange(["readings", "image"]);
}, 50);

const loadImage = coalesced(async () => {
  const { slice } = shown;
  if (!slice || !isOnline()) return;
  const image = await get(`scans/${slice.scan.id}/image`, { slice: slice.slice_index }).catch(
    () => null,
  );
  if (!image || slice !== shown.slice) return;
  slice.image = image;
  onChange(["image"]);
}, IMAGE_PAUSE_MS);

function rowsOf(slice) {
  const [tau, d_mm, width] = [floats(slice.tau), floats(slice.d_mm), slice.offset_mm.length];
  return Array.from({ length: tau.length / width }, (_, row) => ({
    tau: tau.subarray(row * width, (row + 1) * width),
    d_mm: d_mm.subarray(row * width, (row + 1) * width),
  }));
}

function addProjection({ scan_id, slice_index, index, tau, d_mm }) {
  const { slice, wanted } = shown;
  if (scan_id !== slice?.scan.id) return;
  if (slice_index !== slice.slice_index) {
    if (wanted.sliceIndex === null && slice_index > slice.slice_index) loadSlice();
  } else if (index > slice.rows.length) {
    loadSlice();
  } else {
    slice.rows[index] = { tau: floats(tau), d_mm: floats(d_mm) };
  }
}

on("projection", (projection) => {
  if (projection.scan_id !== shown.wanted?.scanId) return;
  early = [...early.slice(-100), projection];
  addProjection(projection);
  onChange(["readings"]);
});

on("image", ({ scan_id, slice_index }) => {
  if (scan_id === shown.wanted?.scanId && slice_index === shown.slice?.slice_index) loadImage();
});

on("reconnect", loadAfresh);

let checkedAt = 0;

// Events can be lost, so what is shown is held against the status once a second.
on("change", () => {
  const { slice, wanted, error } = shown;
  if (!wanted || !isOnline()) return;
  const scan = knownScan(wanted.scanId);
  if (slice && scan && !hasEnded(slice.scan)) {
    if (scan.state === slice.scan.state) slice.scan = scan;
    else loadSlice();
  }
  const isOutdated = (key) => scan[key] && !slice.scan[key];
  if (slice && scan && ["verdict", "superseded_by"].some(isOutdated)) loadSlice();
  if (performance.now() - checkedAt < 900) return;
  checkedAt = performance.now();
  if (error && (error.status !== 404 || scan)) loadSlice();
  else if (slice && !hasEnded(slice.scan) && slice.rows.length > (slice.image?.projections ?? 0)) {
    loadImage();
  }
});
