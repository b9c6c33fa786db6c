// Hypnosis depth: the estimate in large figures, and its course with the ratings and the phases.

import { scale } from "../common/axes.js";
import { byId, write } from "../common/dom.js";
import { EVIDENCE, evidenceTone } from "../common/facts.js";
import { ABSENT, capital } from "../common/format.js";
import { begin, COLOURS, label, line, shade, timeAxis } from "./canvas.js";
import { disc } from "./head.js";
import { plainReason } from "./words.js";

const SMOOTHING = 10; // seconds
const SHORTEST = 120; // seconds on the plot
const [LEFT, TOP, BOTTOM] = [26, 30, 28];

/** Trailing means of a course: [time, value, low, high], with a null value where there is none. */
export function smoothed(points) {
  const sums = [0, 0, 0];
  let [first, count] = [0, 0];
  function add([, value, interval], sign) {
    if (value === null) return;
    count += sign;
    const parts = [value, ...(interval ?? [value, value])];
    for (const [i, part] of parts.entries()) sums[i] += sign * part;
  }
  return points.map((point) => {
    add(point, 1);
    while (points[first][0] <= point[0] - SMOOTHING) add(points[first++], -1);
    return count ? [point[0], ...sums.map((sum) => Math.max(0, sum / count))] : [point[0], null];
  });
}

/** The unbroken parts of a course, with at most one point in each `step` seconds. */
function segmentsOf(course, step, longestGap) {
  const segments = [];
  course.forEach((point, i) => {
    if (point[1] === null) return;
    const before = course[i - 1];
    if (before?.[1] == null || point[0] - before[0] > longestGap) segments.push([point]);
    else if (point[0] - segments.at(-1).at(-1)[0] >= step) segments.at(-1).push(point);
  });
  return segments;
}

function plot(link, course, hop) {
  const { pen, width, height } = begin(byId("depth-plot"));
  const end = Math.max(SHORTEST, 1.03 * link.time);
  const [right, floor] = [width - 12, height - BOTTOM];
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
  for (let level = 0; level <= 10; level += 2) {
    shade(pen, COLOURS.rule, 0.8, LEFT, y(level), right - LEFT, 1);
    label(pen, `${level}`, LEFT - 7, y(level), { align: "right", size: 12 });
  }
  timeAxis(pen, 0, end, LEFT, right, height - 7);
  for (const segment of segmentsOf(course, end / width, 2 + 3 * hop)) {
    const along = (part) => segment.map((point) => [x(point[0]), y(point[part])]);
    pen.beginPath();
    for (const corner of [...along(2), ...along(3).reverse()]) pen.lineTo(...corner);
    Object.assign(pen, { fillStyle: COLOURS.accent, globalAlpha: 0.16 });
    pen.fill();
    pen.globalAlpha = 1;
    line(pen, along(1), COLOURS.accent, 2.5);
  }
  for (const [time, depth] of ratings) {
    disc(pen, [x(time), y(depth)], 9, COLOURS.warning);
    label(pen, `${depth}`, x(time), y(depth) + 0.5, { colour: COLOURS.panel, size: 11.5 });
  }
}

/** Why there is no new value now, or what the value goes without. */
function remarkOf(link, model, estimate) {
  const left = link.fresh("quality")?.baseline_left;
  if (link.meta.blinded) return "Concealed in a blinded run.";
  if (!model) return "This headset gives no estimate of depth. You can still rate it.";
  if (left > 0) return `Baseline: ${Math.ceil(left)} s to go. Begin the induction after it.`;
  if (estimate?.value === null) return `${plainReason(estimate.reason)}.`;
  return estimate?.missing?.length ? `Going on without ${estimate.missing.join(", ")}.` : "";
}

export function depth(link, { depthModel: name }) {
  byId("depth-panel").hidden = !name;
  if (!name) return () => {};
  const model = link.meta.blinded ? null : link.meta.models[name];
  const hop = model?.hop ?? link.meta.settings.hop;
  write("evidence", EVIDENCE[model?.evidence]?.advice ?? "", evidenceTone(model?.evidence));
  write("depth-name", model?.person && model.evidence !== "transferred" ? "personal model" : "");
  byId("depth-caveat").hidden = !model;
  write(byId("depth-caveat").lastElementChild, [model?.verdict, model?.caveat].join(" "));

  return () => {
    const estimate = link.fresh(`estimate.${name}`, hop);
    const course = smoothed(link.log(`course.estimate.${name}`));
    const waiting = !estimate || estimate.reason === "baseline";
    const [, value = null, low, high] = (!waiting && course.at(-1)) || [];
    write("depth", value?.toFixed(1) ?? ABSENT, estimate?.value == null ? "absent" : "");
    const known = value !== null && high - low > 0.05;
    write("interval", known ? `Likely ${low.toFixed(1)} to ${high.toFixed(1)}` : "");
    write("depth-remark", remarkOf(link, model, estimate));
    plot(link, course, hop);
  };
}
