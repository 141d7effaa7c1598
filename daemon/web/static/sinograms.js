// The readings, sorted by angle whatever the order in which they were taken.

import { roundTicks } from "./colors.js";
import { byId } from "./dom.js";
import { fixed } from "./format.js";
import * as paint from "./paint.js";
import { Plot, linkCursors } from "./plot.js";

const TAU_SCALE = {
  colors: ["#10161f", "#3b4a61", "#7487a1", "#b7c4d6", "#ffffff"],
  values: [0, 0.1, 1],
  places: [0, 0.33, 1],
  ticks: [0, 0.1, 0.5, 1],
};
const PATH_COLORS = ["#ffffff", "#cbe7e3", "#7cc4c0", "#348f9c", "#1c5a75", "#14294a"];
const QUARTERS = [-360, -270, -180, -90, 0, 90, 180, 270, 360, 450, 540, 630];
const TO_COME = "#e3e8f0";
/** Below this tau the path is mostly noise, and must not set the scale. */
const WEAK = 0.02;

const tauPlot = new Plot(byId("plot-tau"), "Transmission τ");
const pathPlot = new Plot(byId("plot-d"), "Extra path d (mm)");
linkCursors(tauPlot, pathPlot);

function pathScale(rows) {
  let longest = 1;
  for (const { tau, d_mm } of rows) {
    for (let i = 0; i < tau.length; i++) if (tau[i] > WEAK && d_mm[i] > longest) longest = d_mm[i];
  }
  const step = roundTicks(0, longest, 5)[1];
  const top = Math.ceil(longest / step) * step;
  return { colors: PATH_COLORS, values: [0, top], places: [0, 1], ticks: roundTicks(0, top, 5) };
}

export function showSinograms({ rows, angle_deg: angles, offset_mm: offsets, plan }) {
  const sorted = angles.toSorted((a, b) => a - b);
  const [start, offsetStep] = [sorted[0], offsets[1] - offsets[0]];
  // A scan that may add angles shows only those that are wanted so far.
  const angleStep = Math.min(
    plan.span_deg,
    ...sorted.slice(1).map((angle, i) => angle - sorted[i]),
  );
  const columns = Math.ceil(plan.span_deg / angleStep - 1e-6);
  const columnOf = (angle) => Math.round((angle - start) / angleStep);
  const box = [
    start - angleStep / 2,
    offsets[0] - offsetStep / 2,
    start + (columns - 0.5) * angleStep,
    offsets.at(-1) + offsetStep / 2,
  ];
  const measured = new Set(angles.slice(0, rows.length).map(columnOf));

  function under(context, frame) {
    paint.fill(context, frame, box, TO_COME);
    // Hatching shows through where a reading was flagged.
    context.save();
    context.beginPath();
    rows.forEach(({ tau }, index) => {
      if (!tau.some(Number.isNaN)) return;
      const left = frame.toX(angles[index] - angleStep / 2);
      context.rect(left, frame.top, frame.width / columns, frame.height);
    });
    context.clip();
    paint.hatch(context, frame);
    context.restore();
  }

  for (const [plot, key, scale, decimals] of [
    [tauPlot, "tau", TAU_SCALE, 3],
    [pathPlot, "d_mm", pathScale(rows), 2],
  ]) {
    const values = new Float32Array(offsets.length * columns).fill(NaN);
    rows.forEach((row, index) => {
      const column = columnOf(angles[index]);
      row[key].forEach((value, offset) => (values[offset * columns + column] = value));
    });
    plot.show({
      view: box,
      stretch: true,
      hasBar: true,
      xLabel: "angle (°)",
      yLabel: "offset (mm)",
      xTicks: plan.span_deg >= 180 ? QUARTERS.filter((x) => x > box[0] && x < box[2]) : null,
      image: { values, shape: [offsets.length, columns], box, scale },
      under,
      describe(angle, offset, value) {
        const missing = measured.has(columnOf(angle)) ? "flagged" : "not measured";
        const reading = Number.isNaN(value)
          ? missing
          : `${key === "tau" ? "τ" : "d"} ${fixed(value, decimals)}`;
        return `${reading} at ${fixed(angle, 1)}°, ${fixed(offset, 1)} mm`;
      },
    });
  }
}
