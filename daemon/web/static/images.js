// The images of n, alpha and the defect score.

import { floats } from "./api.js";
import { byId } from "./dom.js";
import { fixed } from "./format.js";
import * as paint from "./paint.js";
import { Plot, linkCursors } from "./plot.js";

const CHANNELS = [
  ["n", "Refractive index n", 3],
  ["alpha", "Absorption α (1/cm)", 3],
  ["score", "Defect score", 1],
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

/** `waiting` is what to say while the slice has no image. */
export function showImages(slice, waiting) {
  const { image, drawing, offset_mm: offsets } = slice;
  const reach = Math.max(-offsets[0], offsets.at(-1));
  const ownView = image?.view ?? drawing?.box ?? [-reach, -reach, reach, reach];
  const view = widened(slice, "view", ownView, isWiderView);
  const lines = floats((image ?? drawing)?.lines ?? "");
  byId("images").style.setProperty("--aspect", (view[3] - view[1]) / (view[2] - view[0]));
  byId("plot-score").hidden = !image?.score;
  byId("key-drawing").hidden = !lines.length;
  byId("key-defect").hidden = !image?.inspection?.defects.length;
  byId("key-deviation").hidden = !image?.inspection?.deviations.length;

  for (const { key, decimals, plot } of CHANNELS) {
    const channel = image?.[key];
    plot.show({
      view,
      xLabel: "x (mm)",
      yLabel: "y (mm)",
      hasBar: true,
      message: channel ? null : waiting,
      image: channel && {
        values: floats(channel.values),
        shape: image.shape,
        box: image.box,
        scale: widened(slice, key, channel.scale, isWiderScale),
      },
      under: channel
        ? paint.hatch
        : (context, frame) => paint.fill(context, frame, view, "#f3f5f8"),
      over(context, frame) {
        paint.boundaries(context, frame, lines);
        if (!image?.inspection) return;
        if (key === "score") paint.deviations(context, frame, image.inspection);
        paint.defects(context, frame, image.inspection);
      },
      describe: (x, y, value) =>
        `${Number.isNaN(value) ? "not measured" : fixed(value, decimals)} at (${fixed(x, 1)}, ${fixed(y, 1)}) mm`,
    });
  }
}
