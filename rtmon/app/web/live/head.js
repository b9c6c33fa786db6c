// A head from above, nose up, and where the electrodes sit on it.

import { get } from "../common/api.js";
import { begin, COLOURS, line } from "./canvas.js";

export const PLACES = new Map(Object.entries(await get("/live/electrodes.json")));

/** As `begin`, with the head's `radius`, `at` for a place on it, and `outline` to draw it. */
export function beginHead(canvas) {
  const { pen, width, height } = begin(canvas);
  const radius = Math.max(1, Math.min(width, height) / 2.26);
  /** @type {(place: number[]) => [number, number]} */
  const at = ([x, y]) => [width / 2 + x * radius, height / 2 + (0.05 - y) * radius];
  function outline() {
    const nose = [at([-0.14, 0.99]), at([0, 1.14]), at([0.14, 0.99])];
    line(pen, nose, COLOURS.absent);
    for (const side of [-1, 1]) {
      pen.beginPath();
      const turn = side < 0 ? Math.PI : 0;
      pen.ellipse(...at([side * 0.99, 0]), 0.09 * radius, 0.18 * radius, turn, -1.5, 1.5);
      pen.stroke();
    }
    pen.beginPath();
    pen.arc(...at([0, 0]), radius, 0, 2 * Math.PI);
    pen.stroke();
  }
  return { pen, radius, at, outline };
}

export function disc(pen, centre, radius, colour) {
  pen.beginPath();
  pen.arc(...centre, radius, 0, 2 * Math.PI);
  pen.fillStyle = colour;
  pen.fill();
}

/** The channels that have a place: each one's `name`, `index` and `place`. */
export function sitesOf(channels) {
  const all = channels.map((name, index) => ({ name, index, place: PLACES.get(name) }));
  return all.filter((site) => site.place);
}

export const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
