// Each model's estimate, and the feedback, over time.

import { scale } from "../common/axes.js";
import { byId, fill, make, write } from "../common/dom.js";
import { evidenceLabel, evidenceTone } from "../common/facts.js";
import { ABSENT, capital, figure, fixed, percent, signed } from "../common/format.js";
import { begin, COLOURS, label, line, shade, timeAxis } from "./canvas.js";
import { plainReason } from "./words.js";

const LEFT = 36;
const LOCKED = 5; // seconds for which the estimate of a marker's window is shown
const KINDS = {
  Stage: /^(demo-)?hypnosis-stage$/,
  Depth: /^(demo-)?(hypnosis|hypnosis-quick|hypnosis-index|hypnosis-depth|depth)$/,
  Valence: /^(demo-)?valence(-|$)/,
};
const COARSE = 5; // the span of a rating scale from which one decimal is enough
const PERSONAL = "Valence is personal: no data supports a model that works on strangers.";

function rowOf(title, subtitle, note, tone = "") {
  const [value, canvas] = [make("span"), make("canvas")];
  const name = make("span.clipped", make("b", title), make("span.subtitle", subtitle));
  const words = make("div", make("p.row", name, value), make(`p.note.${tone}`, note));
  const why = words.appendChild(make("p.note.input"));
  return { value, why, canvas, element: make("div.course", words, make("div.plot", canvas)) };
}

function modelRow(link, name, model) {
  const kind = Object.keys(KINDS).find((each) => KINDS[each].test(name));
  const { evidence } = model;
  const row = rowOf(
    kind ?? name,
    kind ? name : "",
    evidenceLabel(evidence),
    evidenceTone(evidence),
  );
  const delay = link.meta.delays?.[`estimate.${name}`];
  const lines = [name, model.description, model.verdict, model.caveat];
  lines.push(kind === "Valence" && PERSONAL, delay && `Delay: ${fixed(delay)} s`);
  row.element.title = lines.filter(Boolean).join("\n");
  row.element.dataset.model = name;
  const classes = model.classes ?? [];
  const values = model.class_values?.length
    ? model.class_values
    : [0, Math.max(1, classes.length - 1)];
  const ends = model.limits;
  const coarse = ends && ends[1] - ends[0] >= COARSE;
  const number = (value) => (coarse ? fixed(value) : signed(value, 2, true));
  function say() {
    const locked = link.last(`estimate.${name}`)?.marker != null;
    const estimate = link.fresh(`estimate.${name}`, locked ? LOCKED : model.hop);
    const { missing = [], repaired = 0, interval } = estimate?.value == null ? {} : estimate;
    const facts = [
      interval && `80%: ${interval.map(number).join(" to ")}`,
      repaired > 0 && `${repaired < 0.01 ? "under 1%" : percent(repaired)} repaired`,
      missing.length > 0 && `without ${missing.join(", ")}`,
    ];
    if (estimate?.value == null) return [null, plainReason(estimate?.reason)];
    const small = [capital(facts.filter(Boolean).join(", ")), missing.length ? "warning" : ""];
    const chance = estimate.probabilities?.[estimate.label];
    if (estimate.label)
      return [`${estimate.label}${chance == null ? "" : ` ${percent(chance)}`}`, ...small];
    const unit = model.terms ? " SD" : ends?.[0] === 0 ? ` of ${ends[1]}` : "";
    return [`${number(estimate.value)}${unit}`, ...small];
  }
  const range = model.terms ? [-2, 2] : (ends ?? [Math.min(...values), Math.max(...values)]);
  const hop = model.preprocessing?.locked ? Infinity : (model.hop ?? link.meta.settings.hop);
  const colour = kind === "Valence" ? "#e9a6c4" : COLOURS.accent;
  return { ...row, say, range, hop, kind, log: `course.estimate.${name}`, colour };
}

function feedbackRow(link) {
  const say = () => [percent(link.fresh("feedback")?.level) || null, ""];
  const row = rowOf("Feedback", "", "Reward begins at the middle line, and is marked in green");
  const axis = { range: [0, 1], tick: percent, hop: link.meta.settings.hop };
  return { ...row, ...axis, say, log: "course.feedback", colour: COLOURS.muted };
}

function draw(row, link, start, end) {
  const { pen, width, height } = begin(row.canvas);
  const points = link.log(row.log).filter(([time]) => time >= start);
  let [low, high] = row.range;
  const grain = (high - low) / 4;
  for (const [, value] of points) {
    if (value === null) continue;
    low = Math.min(low, Math.round(value / grain) * grain);
    high = Math.max(high, Math.round(value / grain) * grain);
  }
  const [x, y] = [scale(start, end, LEFT, width - 2), scale(low, high, height - 6, 6)];
  const look = { align: "right", size: 9.5 };
  for (const level of [low, high])
    label(pen, row.tick?.(level) ?? figure(level, 2), LEFT - 5, y(level), look);
  shade(pen, COLOURS.rule, 1, LEFT, y((row.range[0] + row.range[1]) / 2), width - LEFT, 1);
  for (const event of [...link.log("events"), ...link.log("notices")]) {
    if (!(event.time >= start)) continue;
    if (event.topic === "marker") shade(pen, COLOURS.marker, 0.25, x(event.time), 0, 1, height);
    if (!event.lost) continue;
    const across = Math.max(1, x(event.lost / link.meta.rate) - x(0));
    shade(pen, COLOURS.error, 0.3, x(event.time), 0, across, height);
  }
  const path = [];
  // A point's third entry is a model's interval, or whether the feedback rewarded.
  points.forEach(([time, value, more], i) => {
    if (i && time - points[i - 1][0] > 1 + 3 * row.hop) path.push(null);
    path.push(value === null ? null : [x(time), y(value)]);
    const step = Number.isFinite(row.hop) ? x(Math.max(0.5, row.hop)) - x(0) : 2;
    if (Array.isArray(more))
      shade(pen, row.colour, 0.14, x(time), y(more[1]), step, y(more[0]) - y(more[1]));
    else if (more) shade(pen, COLOURS.good, 1, x(time), height - 4, step, 4);
  });
  line(pen, path, row.colour, 1.3);
}

export function courses(link, { kind, depthModel }) {
  const { models, protocol, blinded } = link.meta;
  // A session with one purpose shows the other models only among the details.
  const all = link.details || kind.models === "all";
  const modelRows = Object.entries(blinded || !all ? {} : models)
    .filter(([name]) => name !== depthModel)
    .map(([name, model]) => modelRow(link, name, model));
  modelRows.sort((a, b) => (a.kind ?? "~").localeCompare(b.kind ?? "~"));
  const rows = protocol && (all || !depthModel) ? [feedbackRow(link), ...modelRows] : modelRows;
  fill("courses", ...rows.map((row) => row.element));
  byId("courses-panel").hidden = !rows.length;
  if (!rows.length) return () => {};

  return () => {
    const end = Math.max(link.time, 30);
    const start = Math.max(0, end - Number(byId("span").value));
    for (const row of rows) {
      const [answer, small, tone = ""] = row.say();
      write(row.why, small, `note input ${tone}`);
      const look = answer ? (/^[a-z]/i.test(answer) ? "worded" : "") : "absent";
      write(row.value, answer ?? ABSENT, `value clipped ${look}`);
      draw(row, link, start, end);
    }
    const { pen, width } = begin(byId("axis").querySelector("canvas"));
    timeAxis(pen, start, end, LEFT, width - 2, 8);
  };
}
