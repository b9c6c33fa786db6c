// A head from above, nose up, and where the electrodes sit on it.

import { begin, COLOURS, line } from "./canvas.js";

export const PLACES = new Map(Object.entries(await (await fetch("/live/electrodes.json")).json()));

/** As `begin`, with the head's `radius`, `at` for a place on it, and `outline` to draw it. */
export function beginHead(canvas) {
  const { pen, width, height } = begin(canvas);
  const radius = Math.max(1, Math.min(width, height) / 2.26);
  const at = ([x, y]) => [width / 2 + x * radius, height / 2 + (0.05 - y) * radius];
  function outline() {
    line(
      pen,
      [
        [-0.14, 0.99],
        [0, 1.14],
        [0.14, 0.99],
      ].map(at),
      COLOURS.absent,
    );
    for (const side of [-1, 1]) {
      pen.beginPath();
      pen.ellipse(
        ...at([side * 0.99, 0]),
        0.09 * radius,
        0.18 * radius,
        side < 0 ? Math.PI : 0,
        -1.5,
        1.5,
      );
      pen.stroke();
    }
    pen.beginPath();
    pen.arc(...at([0, 0]), radius, 0, 2 * Math.PI);
    pen.stroke();
  }
  return { pen, radius, at, outline };
}

export function disc(pen, [x, y], radius, colour) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fillStyle = colour;
  pen.fill();
}

/** The channels that have a place: each one's `name`, `index` and `place`. */
export function sitesOf(channels) {
  const all = channels.map((name, index) => ({ name, index, place: PLACES.get(name) }));
  return all.filter((site) => site.place);
}

export const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
