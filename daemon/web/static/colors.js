// Colour scales: `values` lie at `places` along a bar of evenly spaced `colors`.

const STEPS = 256;

export function placeOf({ values, places }, value) {
  let i = 1;
  while (i < values.length - 1 && value > values[i]) i++;
  const share = (value - values[i - 1]) / (values[i] - values[i - 1]);
  return Math.min(Math.max(places[i - 1] + share * (places[i] - places[i - 1]), 0), 1);
}

function table(colors) {
  const stops = colors.map((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)));
  const bytes = new Uint8ClampedArray(4 * STEPS).fill(255);
  for (let step = 0; step < STEPS; step++) {
    const place = (step / (STEPS - 1)) * (stops.length - 1);
    const i = Math.min(Math.floor(place), stops.length - 2);
    stops[i].forEach((from, part) => {
      bytes[4 * step + part] = from + (place - i) * (stops[i + 1][part] - from);
    });
  }
  return new Uint32Array(bytes.buffer);
}

/** A function from a value to its CSS colour. */
export function colorsOf(scale) {
  const bytes = new Uint8Array(table(scale.colors).buffer);
  return (value) => {
    const at = 4 * Math.round(placeOf(scale, value) * (STEPS - 1));
    return `rgb(${bytes.subarray(at, at + 3).join(" ")})`;
  };
}

/** The values, indexed [y, x] with y ascending, as a canvas. NaN stays transparent. */
export function painted({ values, shape: [rows, columns], scale }) {
  const colors = table(scale.colors);
  const image = new ImageData(columns, rows);
  const pixels = new Uint32Array(image.data.buffer);
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) {
      const value = values[row * columns + column];
      if (Number.isNaN(value)) continue;
      const step = Math.round(placeOf(scale, value) * (STEPS - 1));
      pixels[(rows - 1 - row) * columns + column] = colors[step];
    }
  }
  const canvas = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

/** About `count` steps of 1, 2 or 5 within the range. */
export function roundTicks(low, high, count) {
  const rough = (high - low) / Math.max(count, 1);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough * 0.999);
  const ticks = [];
  for (let i = Math.ceil(low / step - 1e-9); i * step <= high + step * 1e-9; i++)
    ticks.push(i * step);
  return ticks;
}
