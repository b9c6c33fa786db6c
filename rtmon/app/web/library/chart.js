// A small chart of points, in SVG.

import { text } from "./widgets.js";

const [WIDTH, HEIGHT] = [260, 140];
const [LEFT, RIGHT, TOP, BOTTOM] = [40, 248, 10, 108];

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** A range about zero that holds `values`, and ends on a round number of at least `least`. */
export function aroundZero(values, least) {
  const most = Math.max(least, ...values.map(Math.abs));
  const unit = 10 ** Math.floor(Math.log10(most));
  const edge = Number((Math.ceil(most / unit) * unit).toPrecision(2));
  return [-edge, edge];
}

/** `points` are [x, y, words]. `x` and `y` are ranges. `joined` draws a line through them. */
export function chart({ title, note, points, x, y, xName, unit = "", joined = true }) {
  const across = (v) => LEFT + (RIGHT - LEFT) * (x[1] > x[0] ? (v - x[0]) / (x[1] - x[0]) : 0.5);
  const up = (v) => BOTTOM - ((BOTTOM - TOP) * (v - y[0])) / (y[1] - y[0]);
  const label = (at, anchor, words) => shape("text", { ...at, "text-anchor": anchor }, words);
  const summary = points
    .slice(-12)
    .map((point) => point[2])
    .join("; ");
  const svg = shape("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img" });
  svg.ariaLabel = `${title}. ${summary}`;
  for (const value of [y[0], (y[0] + y[1]) / 2, y[1]]) {
    svg.append(
      shape("line", { class: "grid", x1: LEFT, x2: RIGHT, y1: up(value), y2: up(value) }),
      label({ x: LEFT - 6, y: up(value) + 4 }, "end", `${value}${unit}`.replace("-", "−")),
    );
  }
  for (const value of new Set(x)) {
    svg.append(label({ x: across(value), y: BOTTOM + 15 }, "middle", `${value}`));
  }
  svg.append(label({ x: (LEFT + RIGHT) / 2, y: HEIGHT - 3 }, "middle", xName));
  if (joined) {
    const path = points.map(([a, b]) => `${across(a)},${up(b)}`).join(" ");
    svg.append(shape("polyline", { class: "line", points: path }));
  }
  for (const [a, b, words] of points) {
    svg.append(shape("circle", { cx: across(a), cy: up(b), r: 3.5 }, shape("title", {}, words)));
  }
  return text("figure", text("h3", title), svg, text("figcaption.muted.small", note));
}
