// Figures and states in words.

export function duration(seconds) {
  const minutes = Math.round(seconds / 60);
  if (seconds < 90) return `${Math.max(Math.round(seconds), 1)} s`;
  return minutes < 90 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export function size(bytes) {
  if (bytes >= 1e9) return `${(bytes / 1e9).toFixed(1)} GB`;
  return `${Math.max(Math.round(bytes / 1e6), 1)} MB`;
}

export function when(seconds) {
  const time = new Date(seconds * 1000);
  const isToday = time.toDateString() === new Date().toDateString();
  return time.toLocaleString([], { timeStyle: "short", dateStyle: isToday ? undefined : "medium" });
}

/** Without trailing zeros. */
export const short = (value, digits = 4) => String(Number(value.toPrecision(digits)));
export const fixed = (value, decimals) => value.toFixed(decimals).replace(/^-(?=[0.]*$)/, "");
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** Messages name options and commands of the terminal; these are the page's own for them. */
const CONTROLS = {
  "--units": "Units",
  "--axis": "Rotation axis",
  "--layer": "Layers",
  "--skip-open": "Skip open curves",
  "--align": "Find where the part really lies",
  "`thztomo resume`": "Resume",
  "`thztomo abort`": "Abort",
  "`thztomo gauge`": "Measure the beam",
  "--good-part": "Scan of the good part",
  "--load, wait_for_part": "Wait for the part to be loaded",
};
const TERMS = new RegExp(Object.keys(CONTROLS).join("|"), "g");

export const inPageTerms = (text) => text.replace(TERMS, (term) => `“${CONTROLS[term]}”`);
export const sentence = (text) => capital(inPageTerms(text)) + (/[.?!]$/.test(text) ? "" : ".");
export const scanName = (scan) => scan.serial || scan.name || `Scan ${scan.id}`;

const STATES = {
  queued: ["Waiting", ""],
  running: ["Scanning", "busy"],
  paused: ["Paused", "warn"],
  interrupted: ["Interrupted", "fail"],
  saving: ["Saving", "busy"],
  reconstructing: ["Reconstructing", "busy"],
  inspecting: ["Looking for defects", "busy"],
  done: ["Finished", ""],
  aborted: ["Aborted", "warn"],
  failed: ["Not reconstructed", "fail"],
};

/** A scan's state as [words, tone]. */
export function stateOf(scan) {
  if (scan.awaits_part) return ["Waits for its part", ""];
  if (scan.measure_beam && scan.state === "inspecting") return ["Measuring the beam", "busy"];
  return STATES[scan.state] ?? [capital(scan.state), ""];
}

/** The same, but the verdict of a finished scan in which something was checked. */
export const outcomeOf = (scan) =>
  scan.state === "done" && scan.verdict && !scan.unchecked
    ? [capital(scan.verdict), scan.verdict]
    : stateOf(scan);

const QUANTITIES = { alpha_per_cm: "α (1/cm)", profile_mm: "deviation from the drawing (mm)" };
export const quantityName = (key) =>
  QUANTITIES[key] ?? key.replace(/_mm$/, " (mm)").replaceAll("_", " ");
export const hasEnded = (scan) => ["done", "aborted", "failed"].includes(scan.state);
export const needsRig = (scan) =>
  ["queued", "running", "paused", "interrupted"].includes(scan.state);

/** A stack's slices are named after its volume, which comes last unless it could not be made. */
export const hasVolume = ({ files }) =>
  files.length > 1 && files[0].startsWith(files.at(-1).replace(/\.h5$/, "-slice-"));

export function fileOfSlice({ files, slices }, index) {
  const ending = `-slice-${String(index + 1).padStart(3, "0")}.h5`;
  return slices > 1 ? files.find((name) => name.endsWith(ending)) : files[0];
}
