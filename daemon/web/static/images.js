// The pictures of a slice: n, alpha and the defect score, and whatever more its result has.

import { floats } from "./api.js";
import { byId, setText } from "./dom.js";
import { fixed } from "./format.js";
import * as paint from "./paint.js";
import { Plot, linkCursors } from "./plot.js";

const CHANNELS = [
  ["n", "Refractive index n", 3],
  ["alpha", "Absorption α (1/cm)", 3],
  ["score", "Defect score", 1],
  ["sphere", "Smallest void seen (mm)", 2],
  ["gap", "Thinnest gap seen (mm)", 3],
  ["departure", "n less its region's", 4],
  ["deviation", "More material than drawn (mm)", 2],
  ["wall", "Wall thickness (mm)", 2],
].map(([key, title, decimals]) => ({ key, decimals, plot: new Plot(byId(`plot-${key}`), title) }));
linkCursors(...CHANNELS.map(({ plot }) => plot));

/** The widest view and scales of a stack so far: in stepping through it, a colour keeps its meaning. */
let widest = {};

function widened(slice, key, own, isWider) {
  if (slice.heights_mm.length < 2 || !slice.image?.final) return own;
  if (widest.scanId !== slice.scan.id) widest = { scanId: slice.scan.id };
  if (!widest[key] || isWider(own, widest[key])) widest[key] = own;
  return widest[key];
}

const isWiderView = (own, kept) => own.some((edge, i) => (i < 2 ? edge < kept[i] : edge > kept[i]));
const isWiderScale = ({ values: own }, { values: kept }) =>
  own.at(-2) < kept.at(-2) || own.at(-1) > kept.at(-1);

const ALWAYS_SHOWN = ["n", "alpha"];
const LEAST_WALL = "#1b2433";
const FAR_FROM_OUTLINE_MM = 2;

function nearestValue({ segments, values }, x, y) {
  let [least, found] = [FAR_FROM_OUTLINE_MM, NaN];
  values.forEach((value, i) => {
    const distance = Math.hypot(segments[4 * i] - x, segments[4 * i + 1] - y);
    if (distance < least) [least, found] = [distance, value];
  });
  return found;
}

function reading(key, value, decimals) {
  if (Number.isNaN(value)) return "not measured";
  // No material amplifies, so a negative alpha is only noise about nothing.
  if (key === "alpha" && value < 0) return "not above 0";
  if (["sphere", "gap"].includes(key) && value === 0) return "air";
  return Number.isFinite(value) ? fixed(value, decimals) : "none";
}

/** `waiting` is what to say while the slice has no image. */
export function showImages(slice, waiting) {
  const { image, drawing, offset_mm: offsets } = slice;
  const reach = Math.max(-offsets[0], offsets.at(-1));
  const ownView = image?.view ?? drawing?.box ?? [-reach, -reach, reach, reach];
  const view = widened(slice, "view", ownView, isWiderView);
  const lines = floats((image ?? drawing)?.lines ?? "");
  byId("results").style.setProperty("--aspect", (view[3] - view[1]) / (view[2] - view[0]));
  byId("more").hidden = CHANNELS.slice(3).every(({ key }) => !image?.panels[key]);
  setText(byId("key-lines"), image?.has_outlines ? "measured outline" : "drawing");
  byId("key-drawing").hidden = !lines.length;
  byId("key-defect").hidden = !image?.inspection?.defects.length;
  byId("key-deviation").hidden = !image?.inspection?.deviations.length;

  for (const { key, decimals, plot } of CHANNELS) {
    const panel = image?.panels[key];
    byId(`plot-${key}`).hidden = !panel && !ALWAYS_SHOWN.includes(key);
    const [values, scale] = panel
      ? [floats(panel.values), widened(slice, key, panel.scale, isWiderScale)]
      : [];
    const outline = panel?.segments && { segments: floats(panel.segments), values, scale };
    const raster = panel?.shape && {
      values,
      shape: panel.shape,
      grid: image.grid,
      box: image.box,
      scale,
    };
    plot.show({
      view,
      xLabel: "x (mm)",
      yLabel: "y (mm)",
      hasBar: true,
      message: panel ? null : waiting,
      image: raster,
      scale,
      under: raster
        ? paint.hatch
        : (context, frame) => paint.fill(context, frame, view, outline ? "#fff" : "#f3f5f8"),
      over(context, frame) {
        paint.boundaries(context, frame, lines);
        if (outline) {
          paint.strokes(context, frame, outline);
          paint.rings(context, frame, panel.marks ?? [], LEAST_WALL);
        } else if (image?.inspection) {
          if (key === "score") paint.deviations(context, frame, image.inspection);
          paint.defects(context, frame, image.inspection);
        }
      },
      describe(x, y, value) {
        const text = reading(key, outline ? nearestValue(outline, x, y) : value, decimals);
        return `${text} at (${fixed(x, 1)}, ${fixed(y, 1)}) mm`;
      },
    });
  }
}
