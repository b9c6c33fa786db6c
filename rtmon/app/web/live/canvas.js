// What every chart needs of a canvas.

import { scale, ticks } from "../common/axes.js";
import { clock } from "../common/format.js";

const style = getComputedStyle(document.documentElement);
const NAMES = "panel raised rule ink muted absent accent good warning error marker".split(" ");
export const COLOURS = Object.fromEntries(NAMES.map((n) => [n, style.getPropertyValue(`--${n}`)]));
Object.assign(COLOURS, { repaired: COLOURS.accent, excluded: COLOURS.muted });
const FAMILY = getComputedStyle(document.body).fontFamily;

/** A cleared context that counts in CSS pixels, and its size. */
export function begin(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [across, down] = [width, height].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down)
    [canvas.width, canvas.height] = [across, down];
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.lineJoin = "round";
  pen.textBaseline = "middle";
  return { pen, width, height };
}

export function label(pen, text, x, y, options = {}) {
  const { colour = COLOURS.muted, align = "center", size = 10.5, most = Infinity } = options;
  Object.assign(pen, { fillStyle: colour, textAlign: align, font: `${size}px ${FAMILY}` });
  let shown = text.slice(0, 80);
  while (shown.length > 2 && pen.measureText(shown).width > most) shown = `${shown.slice(0, -2)}…`;
  pen.fillText(shown, x, y);
}

/** A line through `points`, each [x, y]. A null breaks it. */
export function line(pen, points, colour, width = 1) {
  pen.beginPath();
  let drawing = false;
  for (const point of points) {
    if (point && !drawing) pen.moveTo(point[0] - 0.5, point[1]);
    if (point) pen.lineTo(point[0], point[1]);
    drawing = Boolean(point);
  }
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.stroke();
}

export function shade(pen, colour, alpha, ...box) {
  Object.assign(pen, { fillStyle: colour, globalAlpha: alpha });
  pen.fillRect(...box);
  pen.globalAlpha = 1;
}

/** Clock times from `start` to `end`, between the pixels `left` and `right`. */
export function timeAxis(pen, start, end, left, right, y) {
  const x = scale(start, end, left, right);
  for (const time of ticks(start, end, (right - left) / 60, [5, 10, 30, 60, 120, 300, 600, 1800]))
    if (x(time) < right - 12) label(pen, clock(time), x(time), y);
}
