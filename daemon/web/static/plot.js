// A canvas with axes, a colour bar, and a cursor for pointer and keyboard.

import { element, setText } from "./dom.js";
import * as paint from "./paint.js";

const KEYS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

/**
 * A scene has `view`, `xLabel` and `yLabel`, and may have: `image` {values, shape, box, scale},
 * `under` and `over` (context, frame) to draw more, `message`, `stretch` (unequal axes), `hasBar`,
 * `scale` (of a bar without an image), and `describe(x, y, value)` for the text under the cursor.
 */
export class Plot {
  #scene = null;
  #frame = null;
  #point = null;
  #isDue = false;
  #canvas;
  #cursor = element("i", { class: "cursor", hidden: true });
  #readout = element("output", { "aria-live": "off" });
  /** The plots that show this one's cursor. */
  group = [this];

  constructor(figure, title) {
    const pointAt = (event) => this.#pointAt(event);
    this.#canvas = element("canvas", {
      tabindex: "0",
      role: "img",
      "aria-label": `${title}. The arrow keys move a cursor that reads values.`,
      onpointermove: pointAt,
      onpointerdown: pointAt,
      onpointerleave: (event) => event.pointerType === "mouse" && this.#share(null),
      onkeydown: (event) => this.#step(event),
      onblur: () => {
        this.#readout.ariaLive = "off";
        this.#share(null);
      },
    });
    figure.append(
      element("figcaption", {}, element("b", {}, title), this.#readout),
      element("div", { class: "plot" }, this.#canvas, this.#cursor),
    );
    new ResizeObserver(() => this.#draw()).observe(this.#canvas);
  }

  show(scene) {
    this.#scene = scene;
    if (!this.#isDue) requestAnimationFrame(() => this.#draw());
    this.#isDue = true;
  }

  #draw() {
    this.#isDue = false;
    const [canvas, scene] = [this.#canvas, this.#scene];
    const { clientWidth: width, clientHeight: height } = canvas;
    if (!scene || !width) return;
    canvas.width = Math.round(width * devicePixelRatio);
    canvas.height = Math.round(height * devicePixelRatio);
    const context = canvas.getContext("2d");
    context.scale(devicePixelRatio, devicePixelRatio);
    context.font = `11.5px ${getComputedStyle(canvas).fontFamily}`;
    const frame = (this.#frame = paint.frameOf(width, height, scene));

    context.save();
    context.beginPath();
    context.rect(frame.left, frame.top, frame.width, frame.height);
    context.clip();
    scene.under?.(context, frame);
    if (scene.image) paint.raster(context, frame, scene.image);
    scene.over?.(context, frame);
    context.restore();
    paint.axes(context, frame, scene);
    const scale = scene.image?.scale ?? scene.scale;
    if (scale) paint.colorBar(context, frame, scale);
    if (scene.message) {
      paint.label(
        context,
        frame.left + frame.width / 2,
        frame.top + frame.height / 2,
        scene.message,
      );
    }
    this.#showCursor();
  }

  #pointAt({ offsetX, offsetY }) {
    if (this.#frame) this.#share([this.#frame.fromX(offsetX), this.#frame.fromY(offsetY)]);
  }

  #step(event) {
    if (event.key === "Escape") this.#share(null);
    if (!(event.key in KEYS) || !this.#frame || event.altKey) return;
    event.preventDefault();
    this.#readout.ariaLive = "polite";
    const { view, image } = this.#scene;
    // An image may be drawn finer than the grid that it was reconstructed on.
    const { box, shape, grid = shape } = image ?? { box: view, shape: [100, 100] };
    const moved = KEYS[event.key].map((way, axis) => {
      const pitch = (box[axis + 2] - box[axis]) / grid[1 - axis];
      const from = this.#point?.[axis] ?? (view[axis] + view[axis + 2]) / 2;
      const to = from + way * pitch * (event.shiftKey ? 10 : 1);
      return Math.min(Math.max(to, view[axis] + pitch / 2), view[axis + 2] - pitch / 2);
    });
    this.#share(moved);
  }

  #share(point) {
    for (const plot of this.group) {
      plot.#point = point;
      plot.#showCursor();
    }
  }

  #showCursor() {
    const [x, y] = this.#point ?? [NaN, NaN];
    const isShown = Boolean(this.#frame) && holds(this.#scene.view, x, y);
    this.#cursor.hidden = !isShown;
    if (!isShown) return setText(this.#readout, "");
    this.#cursor.style.left = `${this.#frame.toX(x)}px`;
    this.#cursor.style.top = `${this.#frame.toY(y)}px`;
    setText(this.#readout, this.#scene.describe?.(...sampled(this.#scene.image, x, y)) ?? "");
  }
}

const holds = ([x0, y0, x1, y1], x, y) => x >= x0 && x < x1 && y >= y0 && y < y1;

/** The middle of the pixel at a point, and its value; NaN where there is none. */
function sampled(image, x, y) {
  if (!image || !holds(image.box, x, y)) return [x, y, NaN];
  const {
    box: [x0, y0, x1, y1],
    shape: [rows, columns],
    values,
  } = image;
  const [pitchX, pitchY] = [(x1 - x0) / columns, (y1 - y0) / rows];
  const [column, row] = [Math.floor((x - x0) / pitchX), Math.floor((y - y0) / pitchY)];
  return [x0 + (column + 0.5) * pitchX, y0 + (row + 0.5) * pitchY, values[row * columns + column]];
}

export function linkCursors(...plots) {
  for (const plot of plots) plot.group = plots;
}
