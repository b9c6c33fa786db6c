// A small chart of points, in SVG.

import { scale } from "../common/axes.js";
import { make } from "../common/dom.js";
import { numeral } from "../common/format.js";

const [WIDTH, HEIGHT] = [260, 140];
const [LEFT, RIGHT, TOP, BOTTOM] = [40, 248, 10, 108];

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** `points` are [x, y, words]. `x` and `y` are ranges. `joined` draws a line through them. */
export function chart({ title, note, points, x, y, xName, unit = "", joined = true }) {
  const [across, up] = [scale(x[0], x[1], LEFT, RIGHT), scale(y[0], y[1], BOTTOM, TOP)];
  const label = (at, anchor, words) => shape("text", { ...at, "text-anchor": anchor }, words);
  const latest = points.slice(-12).map((point) => point[2]);
  const svg = shape("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img" });
  svg.ariaLabel = `${title}. ${latest.join("; ")}`;
  for (const value of [y[0], (y[0] + y[1]) / 2, y[1]]) {
    svg.append(
      shape("line", { class: "grid", x1: LEFT, x2: RIGHT, y1: up(value), y2: up(value) }),
      label({ x: LEFT - 6, y: up(value) + 4 }, "end", numeral(value) + unit),
    );
  }
  for (const value of new Set(x))
    svg.append(label({ x: across(value), y: BOTTOM + 15 }, "middle", `${value}`));
  svg.append(label({ x: (LEFT + RIGHT) / 2, y: HEIGHT - 3 }, "middle", xName));
  if (joined) {
    const path = points.map(([a, b]) => `${across(a)},${up(b)}`).join(" ");
    svg.append(shape("polyline", { class: "line", points: path }));
  }
  for (const [a, b, words] of points) {
    svg.append(shape("circle", { cx: across(a), cy: up(b), r: 3.5 }, shape("title", {}, words)));
  }
  return make("figure", make("h3", title), svg, make("figcaption.muted.small", note));
}
