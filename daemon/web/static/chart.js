// A control chart of one value over the parts of a lot.

import { element } from "./dom.js";
import { fixed, quantityName } from "./format.js";

const [WIDTH, HEIGHT] = [480, 170];
const MARGIN = { left: 52, right: 66, top: 10, bottom: 20 };
/** A tolerance further off than this many times the data's range would flatten the chart. */
const FARTHEST_TOLERANCE = 3;

function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat(2));
  return node;
}

function levelsAndRange({ points, mean, control_limits: control, tolerance_limits: tolerance }) {
  const levels = [[mean, "mean"], ...(control ?? []).map((value) => [value, "control"])];
  const inner = [...points.map(({ value }) => value), ...levels.map(([value]) => value)];
  const [least, most] = [Math.min(...inner), Math.max(...inner)];
  const reach = FARTHEST_TOLERANCE * (most - least) || Infinity;
  for (const limit of tolerance) {
    const isNear = limit !== null && limit > least - reach && limit < most + reach;
    if (isNear) levels.push([limit, "tolerance"]);
  }
  const all = [least, most, ...levels.map(([value]) => value)];
  const [low, high] = [Math.min(...all), Math.max(...all)];
  const margin = 0.08 * (high - low) || 0.001;
  return { levels, low: low - margin, high: high + margin };
}

export function controlChart(chart) {
  const { points, recipe, region, quantity, control_limits: control } = chart;
  const { levels, low, high } = levelsAndRange(chart);
  const [right, bottom] = [WIDTH - MARGIN.right, HEIGHT - MARGIN.bottom];
  const toX = (index) => MARGIN.left + ((index + 0.5) / points.length) * (right - MARGIN.left);
  const toY = (value) => bottom - ((value - low) / (high - low)) * (bottom - MARGIN.top);
  const decimals = Math.min(Math.max(Math.ceil(1.3 - Math.log10(high - low)), 0), 6);

  const labelled = [];
  const lines = levels.map(([value, kind]) => {
    const y = toY(value);
    const line = svg("line", { class: kind, x1: MARGIN.left, x2: right, y1: y, y2: y });
    if (labelled.some((other) => Math.abs(other - y) < 11)) return line;
    labelled.push(y);
    return [
      line,
      svg("text", { x: MARGIN.left - 5, y: y + 4, "text-anchor": "end" }, fixed(value, decimals)),
      svg("text", { x: right + 5, y: y + 4 }, kind),
    ];
  });
  const dots = points.map(({ scan_id, serial, value, text, outcome, out_of_control }, index) => {
    const tone = outcome === "fail" ? "fail" : out_of_control ? "warn" : "";
    const dot = svg("circle", { class: tone, cx: toX(index), cy: toY(value), r: tone ? 4.5 : 3 });
    const title = svg("title", {}, `${serial || `#${scan_id}`}: ${text}`);
    return svg("a", { href: `#/scan/${scan_id}`, tabindex: -1 }, title, dot);
  });
  const path = points.map(({ value }, index) => `${toX(index)},${toY(value)}`).join(" ");
  const beyond = points.filter((point) => point.out_of_control).length;
  const state = control
    ? `${beyond} beyond the control limits`
    : "too few parts for control limits";
  const title = `${region}: ${quantityName(quantity)}`;
  return element(
    "figure",
    { class: "card chart" },
    element("figcaption", {}, element("b", {}, title), element("output", {}, state)),
    svg(
      "svg",
      { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": `${title}, ${state}` },
      lines,
      svg("polyline", { points: path }),
      dots,
      svg(
        "text",
        { x: (MARGIN.left + right) / 2, y: HEIGHT - 4, "text-anchor": "middle" },
        `${points.length} parts${recipe ? ` of “${recipe}”` : ""}, in the order of measurement`,
      ),
    ),
  );
}
