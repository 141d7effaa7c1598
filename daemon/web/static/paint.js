// The pieces of a plot. Each takes a canvas context and a frame from `frameOf`.

import { colorsOf, painted, placeOf, roundTicks } from "./colors.js";
import { short } from "./format.js";

const INK = "#1b2433";
const MUTED = "#5b6678";
const LINE = "#b9c1cd";
const DEFECT = "#d6173c";
const DEVIATION = "#8a2be2";
const MOST_DEVIATIONS_LABELLED = 3;
const MARGIN = { left: 44, top: 10, bottom: 36, right: 10, bar: 50 };

/** Where the view [x0, y0, x1, y1] lies on the canvas, and the maps between the two. */
export function frameOf(canvasWidth, canvasHeight, { view: [x0, y0, x1, y1], stretch, hasBar }) {
  const roomX = canvasWidth - MARGIN.left - (hasBar ? MARGIN.bar : MARGIN.right);
  const roomY = canvasHeight - MARGIN.top - MARGIN.bottom;
  const scale = Math.min(roomX / (x1 - x0), roomY / (y1 - y0));
  const width = Math.round(stretch ? roomX : scale * (x1 - x0));
  const height = Math.round(stretch ? roomY : scale * (y1 - y0));
  const left = MARGIN.left + Math.round((roomX - width) / 2);
  const top = MARGIN.top + Math.round((roomY - height) / 2);
  return {
    left,
    top,
    width,
    height,
    view: [x0, y0, x1, y1],
    toX: (x) => left + ((x - x0) / (x1 - x0)) * width,
    toY: (y) => top + ((y1 - y) / (y1 - y0)) * height,
    fromX: (pixel) => x0 + ((pixel - left) / width) * (x1 - x0),
    fromY: (pixel) => y1 - ((pixel - top) / height) * (y1 - y0),
  };
}

const rectangle = (frame, [x0, y0, x1, y1]) => [
  frame.toX(x0),
  frame.toY(y1),
  frame.toX(x1) - frame.toX(x0),
  frame.toY(y0) - frame.toY(y1),
];

function write(context, text, x, y, textAlign, fillStyle = MUTED) {
  Object.assign(context, { textAlign, fillStyle, textBaseline: "middle" });
  context.fillText(text, x, y);
}

export function axes(context, frame, { xLabel, yLabel, xTicks }) {
  const {
    left,
    top,
    width,
    height,
    view: [x0, y0, x1, y1],
  } = frame;
  Object.assign(context, { strokeStyle: LINE, lineWidth: 1 });
  context.strokeRect(left - 0.5, top - 0.5, width + 1, height + 1);
  for (const x of xTicks ?? roundTicks(x0, x1, width / 45)) {
    write(context, short(x), frame.toX(x), top + height + 13, "center");
    context.fillRect(Math.round(frame.toX(x)), top + height, 1, 4);
  }
  for (const y of roundTicks(y0, y1, height / 38)) {
    write(context, short(y), left - 7, frame.toY(y), "right");
    context.fillRect(left - 4, Math.round(frame.toY(y)), 4, 1);
  }
  write(context, xLabel, left + width / 2, top + height + 28, "center");
  context.save();
  context.translate(left - 37, top + height / 2);
  context.rotate(-Math.PI / 2);
  write(context, yLabel, 0, 0, "center");
  context.restore();
}

export function colorBar(context, { left, top, width, height }, scale) {
  const x = left + width + 8;
  const gradient = context.createLinearGradient(0, top + height, 0, top);
  scale.colors.forEach((color, i) => gradient.addColorStop(i / (scale.colors.length - 1), color));
  Object.assign(context, { fillStyle: gradient, strokeStyle: LINE, lineWidth: 1 });
  context.fillRect(x, top, 10, height);
  context.strokeRect(x - 0.5, top - 0.5, 11, height + 1);
  for (const tick of scale.ticks) {
    const y = top + height * (1 - placeOf(scale, tick));
    write(context, short(tick), x + 16, y, "left");
    context.fillRect(x + 10, Math.round(y) - 1, 3, 1);
  }
}

export function fill(context, frame, box, color) {
  context.fillStyle = color;
  context.fillRect(...rectangle(frame, box));
}

export function hatch(context, frame) {
  const { left, top, width, height } = frame;
  fill(context, frame, frame.view, "#eceef2");
  context.beginPath();
  for (let x = left - height; x < left + width; x += 6) {
    context.moveTo(x, top + height);
    context.lineTo(x + height, top);
  }
  Object.assign(context, { strokeStyle: "#aab2bf", lineWidth: 0.8 });
  context.stroke();
}

export function raster(context, frame, image) {
  const place = rectangle(frame, image.box);
  context.imageSmoothingEnabled = place[2] < image.shape[1];
  context.imageSmoothingQuality = "high";
  context.drawImage(painted(image), ...place);
}

/** `lines` holds x0, y0, x1, y1 for each segment. */
export function boundaries(context, frame, lines) {
  context.beginPath();
  for (let i = 0; i < lines.length; i += 4) {
    context.moveTo(frame.toX(lines[i]), frame.toY(lines[i + 1]));
    context.lineTo(frame.toX(lines[i + 2]), frame.toY(lines[i + 3]));
  }
  Object.assign(context, { strokeStyle: INK, lineWidth: 1.1, lineCap: "round" });
  context.stroke();
}

/** Each segment in the colour of its value; NaN is left out. */
export function strokes(context, frame, { segments, values, scale }) {
  const colorOf = colorsOf(scale);
  Object.assign(context, { lineWidth: 5, lineCap: "round" });
  values.forEach((value, i) => {
    if (Number.isNaN(value)) return;
    const [x0, y0, x1, y1] = segments.subarray(4 * i);
    context.strokeStyle = colorOf(value);
    context.beginPath();
    context.moveTo(frame.toX(x0), frame.toY(y0));
    context.lineTo(frame.toX(x1), frame.toY(y1));
    context.stroke();
  });
}

export function polygon(context, frame, points, color) {
  context.beginPath();
  for (let i = 0; i < points.length; i += 2) {
    context.lineTo(frame.toX(points[i]), frame.toY(points[i + 1]));
  }
  context.fillStyle = color;
  context.fill("evenodd");
}

export function label(context, x, y, text) {
  const width = context.measureText(text).width + 12;
  context.fillStyle = "#ffffffdd";
  context.beginPath();
  context.roundRect(x - width / 2, y - 10, width, 20, 5);
  context.fill();
  write(context, text, x, y, "center", INK);
}

export function rotationAxis(context, frame) {
  const [x, y] = [Math.round(frame.toX(0)), Math.round(frame.toY(0))];
  context.fillStyle = DEFECT;
  context.fillRect(x - 7, y - 1, 14, 2);
  context.fillRect(x - 1, y - 7, 2, 14);
}

/** Strokes the current path and writes its label, both on a white halo. */
function mark(context, color, text, x, y, { align = "left", dash = [] } = {}) {
  Object.assign(context, {
    strokeStyle: "#fff",
    lineWidth: 4.5,
    lineJoin: "round",
    textAlign: align,
    textBaseline: "middle",
  });
  context.stroke();
  context.strokeText(text, x, y);
  Object.assign(context, { strokeStyle: color, lineWidth: 2 });
  context.setLineDash(dash);
  context.stroke();
  context.setLineDash([]);
  write(context, text, x, y, align, color);
}

export function defects(context, frame, { defects, conclusive }) {
  context.font = `bold ${context.font}`;
  const dash = conclusive ? [] : [4, 4];
  defects.forEach(({ x_mm, y_mm, size_mm, line }, i) => {
    if (line) {
      const ends = line.map(([x, y]) => [frame.toX(x), frame.toY(y)]);
      context.beginPath();
      for (const end of ends) context.lineTo(...end);
      return mark(context, DEFECT, String(i + 1), ends[1][0] + 6, ends[1][1] - 8, { dash });
    }
    const [x, y] = [frame.toX(x_mm), frame.toY(y_mm)];
    const radius = frame.toX(size_mm / 2) - frame.toX(0) + 8;
    context.beginPath();
    context.arc(x, y, radius, 0, 2 * Math.PI);
    mark(context, DEFECT, String(i + 1), x + 0.8 * radius + 2, y - 0.8 * radius - 4, { dash });
  });
}

export function rings(context, frame, points, color = DEFECT) {
  Object.assign(context, { strokeStyle: color, lineWidth: 2 });
  for (const [x, y] of points) {
    context.beginPath();
    context.arc(frame.toX(x), frame.toY(y), 9, 0, 2 * Math.PI);
    context.stroke();
  }
}

/** Quietly, since every sound part has some. Labels point inwards, to stay on the plot. */
export function deviations(context, frame, { deviations }) {
  const bySize = [...deviations].sort(
    (a, b) => Math.abs(b.deviation_mm) - Math.abs(a.deviation_mm),
  );
  for (const [rank, { x_mm, y_mm, deviation_mm }] of bySize.entries()) {
    const [x, y] = [frame.toX(x_mm), frame.toY(y_mm)];
    context.beginPath();
    context.moveTo(x + 3, y);
    context.lineTo(x, y + 3);
    context.lineTo(x - 3, y);
    context.lineTo(x, y - 3);
    context.closePath();
    const size = `${deviation_mm > 0 ? "+" : ""}${deviation_mm.toFixed(2)}`;
    const [align, shift] = x > frame.left + frame.width / 2 ? ["right", -5] : ["left", 5];
    const text = rank < MOST_DEVIATIONS_LABELLED ? size : "";
    mark(context, DEVIATION, text, x + shift, y - 9, { align });
    context.fill();
  }
}
