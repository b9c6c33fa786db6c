// Each model's estimate, and the feedback, over time.

import { begin, COLOURS, label, line, scale, shade, ticks } from "./canvas.js";
import { byId, make, write } from "./dom.js";
import { ABSENT, capital, clock, EVIDENCE, figure, percent, signed } from "./words.js";

const LEFT = 30;
const LOCKED = 5; // seconds for which the estimate of a marker's window is shown
const KINDS = [
  [/^(demo-)?hypnosis-stage$/, "Stage"],
  [/^(demo-)?(hypnosis|hypnosis-quick|hypnosis-index|hypnosis-depth|depth)$/, "Depth"],
  [/^(demo-)?valence(-|$)/, "Valence"],
];
const DOUBTFUL = ["confounded", "not-above-chance"];
const COARSE = 5; // the span of a rating scale from which one decimal is enough
const PERSONAL = "Valence is personal: no data supports a model that works on strangers.";

function rowOf(title, subtitle, note, tone = "") {
  const [value, canvas] = [make("span"), make("canvas")];
  const name = make("span", "clipped", make("b", "", title), make("span", "", subtitle));
  const words = make("div", "", make("p", "row", name, value), make("p", `note ${tone}`, note));
  const element = make("div", "course", words, make("div", "plot", canvas));
  return { value, words, canvas, element };
}

function modelRow(link, name, model) {
  const kind = KINDS.find(([pattern]) => pattern.test(name))?.[1];
  const evidence = capital(EVIDENCE[model.evidence] ?? model.evidence);
  const row = rowOf(
    kind ?? name,
    kind ? name : "",
    evidence,
    DOUBTFUL.includes(model.evidence) ? "warning" : "",
  );
  const delay = link.meta.delays?.[`estimate.${name}`];
  row.element.title = [
    name,
    model.description,
    model.verdict,
    model.caveat,
    kind === "Valence" && PERSONAL,
    delay && `Delay: ${delay.toFixed(1)} s`,
  ]
    .filter(Boolean)
    .join("\n");
  row.element.dataset.model = name;
  const classes = model.classes ?? [];
  const values = model.class_values?.length
    ? model.class_values
    : [0, Math.max(1, classes.length - 1)];
  const input = row.words.appendChild(make("p", "note input clipped"));
  const ends = model.limits;
  const number = ends && ends[1] - ends[0] >= COARSE ? (value) => value.toFixed(1) : signed;
  function say() {
    const locked = link.last(`estimate.${name}`)?.marker != null;
    const estimate = link.fresh(`estimate.${name}`, locked ? LOCKED : model.hop);
    const { missing = [], repaired = 0, interval } = estimate?.value == null ? {} : estimate;
    const facts = [
      interval && `80%: ${interval.map(number).join(" to ")}`,
      repaired > 0 && `${repaired < 0.01 ? "under 1%" : percent(repaired)} repaired`,
      missing.length > 0 && `without ${missing.join(", ")}`,
    ];
    input.title = capital(facts.filter(Boolean).join(", "));
    write(input, input.title, `note input clipped ${missing.length ? "warning" : ""}`);
    if (estimate?.value == null) return [null, estimate?.reason];
    const chance = estimate.probabilities?.[estimate.label];
    if (estimate.label) return [`${estimate.label}${chance == null ? "" : ` ${percent(chance)}`}`];
    const unit = model.terms ? " SD" : ends?.[0] === 0 ? ` of ${ends[1]}` : "";
    return [`${number(estimate.value)}${unit}`];
  }
  const range = model.terms ? [-2, 2] : (ends ?? [Math.min(...values), Math.max(...values)]);
  const hop = model.preprocessing?.locked ? Infinity : (model.hop ?? link.meta.settings.hop);
  return {
    ...row,
    say,
    range,
    hop,
    kind,
    log: `course.estimate.${name}`,
    colour: kind === "Valence" ? "#e9a6c4" : COLOURS.accent,
  };
}

function feedbackRow(link) {
  function say() {
    const feedback = link.fresh("feedback");
    return [feedback?.level?.toFixed(2), feedback?.reason];
  }
  const row = rowOf("Feedback", "", "The threshold is 0.5; green is reward");
  return {
    ...row,
    say,
    range: [0, 1],
    hop: link.meta.settings.hop,
    log: "course.feedback",
    colour: COLOURS.muted,
  };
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
  for (const level of [low, high])
    label(pen, figure(level, 2), LEFT - 5, y(level), { align: "right", size: 9.5 });
  shade(pen, COLOURS.rule, 1, LEFT, y((row.range[0] + row.range[1]) / 2), width - LEFT, 1);
  for (const event of link.log("events")) {
    if (!(event.time >= start)) continue;
    if (event.topic === "marker") shade(pen, COLOURS.marker, 0.25, x(event.time), 0, 1, height);
    if (event.lost)
      shade(
        pen,
        COLOURS.error,
        0.3,
        x(event.time),
        0,
        Math.max(1, x(event.lost / link.meta.rate) - x(0)),
        height,
      );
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

export function courses(link) {
  const { models, protocol, blinded } = link.meta;
  const rows = Object.entries(blinded ? {} : models).map(([name, model]) =>
    modelRow(link, name, model),
  );
  rows.sort((a, b) => (a.kind ?? "~").localeCompare(b.kind ?? "~"));
  if (protocol) rows.unshift(feedbackRow(link));
  byId("courses").replaceChildren(...rows.map((row) => row.element));
  if (!rows.length)
    byId("courses").append(make("p", "note", "This run has no models and no protocol."));
  byId("axis").hidden = !rows.length;

  return () => {
    const end = Math.max(link.time, 30);
    const start = Math.max(0, end - Number(byId("span").value));
    write(
      byId("prompt"),
      link.fresh("prompt", Infinity) ? `Prompt: ${link.last("prompt").text}` : "",
    );
    for (const row of rows) {
      const [answer, reason] = row.say();
      write(
        row.value,
        answer ?? `${ABSENT} ${reason ?? ""}`.trim(),
        `value clipped ${answer ? (/^[a-z]/i.test(answer) ? "worded" : "") : "absent"}`,
      );
      draw(row, link, start, end);
    }
    const { pen, width } = begin(byId("axis").querySelector("canvas"));
    const x = scale(start, end, LEFT, width - 2);
    for (const time of ticks(start, end, width / 60, [5, 10, 30, 60, 120, 300, 600, 1800])) {
      if (x(time) < width - 14) label(pen, clock(time), x(time), 8);
    }
  };
}
