// The course of depth against the range of rest, with the ratings, the phases and a spectrogram.

import { scale, ticks } from "../common/axes.js";
import { byId } from "../common/dom.js";
import { capital, known, signed } from "../common/format.js";
import { begin, COLOURS, label, line, shade, timeAxis } from "./canvas.js";
import { disc } from "./head.js";

const SHORTEST = 120; // seconds on the plot
const [LEFT, RIGHT, TOP, BOTTOM, GAP] = [34, 26, 30, 18, 12];
const SPECTRAL = 0.27; // the spectrogram's share of the height
const HERTZ = [10, 20, 30];
const RAMP = [
  [0, 0, 4],
  [81, 18, 124],
  [183, 55, 121],
  [252, 137, 97],
  [252, 253, 191],
];

/** The colour of a level from 0 to 99, as red, green and blue. */
function colourOf(level) {
  const place = (level / 100) * (RAMP.length - 1);
  const [from, to] = RAMP.slice(Math.floor(place));
  return from.map((part, i) => part + (to[i] - part) * (place % 1));
}

/** The columns from 0 to `end` seconds as an image, with the mean of those that share a pixel. */
function spectrogramOf(columns, end, width) {
  const rows = columns[0][2].length;
  const [sums, counts] = [new Float32Array(width * rows), new Uint16Array(width)];
  for (const [start, stop, levels] of columns) {
    const first = Math.max(0, Math.floor((start / end) * width));
    for (let at = first; at < Math.min(width, (stop / end) * width); at++) {
      counts[at] += 1;
      for (let row = 0; row < rows; row++) sums[(rows - 1 - row) * width + at] += levels[row];
    }
  }
  const [image, pixels] = [new OffscreenCanvas(width, rows), new ImageData(width, rows)];
  sums.forEach((sum, i) => {
    if (counts[i % width]) pixels.data.set([...colourOf(sum / counts[i % width]), 255], 4 * i);
  });
  image.getContext("2d").putImageData(pixels, 0, 0);
  return image;
}

/** The function that draws the plot. Its left axis counts from the baseline's level, if known. */
export function depthPlot(link, name, model) {
  const [level, limit] = [model?.baseline_level, model?.rest_limit];
  const longestGap = 2 + 3 * (model?.hop ?? link.meta.settings.hop);
  let made = null;

  function drawSpectrogram(pen, x, top, height) {
    const columns = link.log("spectrogram");
    if (!columns.length) return;
    const [, last, { length: rows }] = columns.at(-1);
    const width = Math.max(1, Math.round(x(last) - x(0)));
    if (made?.columns !== columns) made = { columns, image: spectrogramOf(columns, last, width) };
    pen.drawImage(made.image, x(0), top, width, height);
    const y = scale(0.5, rows + 0.5, top + height, top);
    for (const hertz of HERTZ.filter((each) => each < rows))
      label(pen, `${hertz} Hz`, LEFT - 3, y(hertz), { align: "right", size: 9.5 });
  }

  return () => {
    const { pen, width, height } = begin(byId("depth-plot"));
    const end = Math.max(SHORTEST, 1.03 * link.time);
    const spectral = model ? SPECTRAL * height : 0;
    const [right, floor] = [width - RIGHT, height - BOTTOM - spectral - GAP];
    const [x, y] = [scale(0, end, LEFT, right), scale(0, 10, floor, TOP)];
    const { phases, ratings } = link.last("timeline");
    phases.forEach(({ time, text }, i) => {
      const across = x(phases[i + 1]?.time ?? link.time) - x(time);
      shade(pen, COLOURS.marker, i % 2 ? 0.1 : 0.05, x(time), 0, across, floor);
      shade(pen, COLOURS.marker, 0.7, x(time), 0, 1, floor);
      const most = phases[i + 1] ? across - 7 : width - x(time) - 5;
      const look = { align: "left", colour: COLOURS.marker, size: 12, most };
      if (most > 14) label(pen, capital(text), x(time) + 5, 9, look);
    });
    for (const [start, stop] of link.last("sleep") ?? [])
      shade(pen, COLOURS.error, 0.2, x(start), TOP, x(stop ?? link.time) - x(start), floor - TOP);
    if (known(limit))
      shade(pen, COLOURS.muted, 0.2, LEFT, y(level + limit), right - LEFT, y(0) - y(2 * limit));
    const zero = level ?? 0;
    for (const tick of ticks(-zero, 10 - zero, (floor - TOP) / 22, [2, 5])) {
      shade(pen, COLOURS.rule, 0.8, LEFT, y(zero + tick), right - LEFT, 1);
      const text = known(level) ? signed(tick, 0) : `${tick}`;
      label(pen, text, LEFT - 7, y(zero + tick), { align: "right", size: 12 });
    }
    for (const tick of known(level) ? [0, 5, 10] : [])
      label(pen, `${tick}`, width - 8, y(tick), { colour: COLOURS.warning, size: 12 });
    timeAxis(pen, 0, end, LEFT, right, height - 7);

    const course = link.log(`course.estimate.${name}`);
    const path = course.flatMap(([time, value], i) => {
      const point = value === null ? null : [x(time), y(value)];
      return i && time - course[i - 1][0] > longestGap ? [null, point] : [point];
    });
    line(pen, path, COLOURS.accent, 2.5);
    for (const [time, depth] of ratings) {
      disc(pen, [x(time), y(depth)], 9, COLOURS.warning);
      label(pen, `${depth}`, x(time), y(depth) + 0.5, { colour: COLOURS.panel, size: 11.5 });
    }
    drawSpectrogram(pen, x, floor + GAP, spectral);
  };
}
