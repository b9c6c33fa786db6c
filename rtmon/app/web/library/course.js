// A client's course: one chart for each thing that the sessions measured.

import { aroundZero } from "../common/axes.js";
import { make } from "../common/dom.js";
import { evidenceLabel, KINDS } from "../common/facts.js";
import { count, day, fixed, known, percent, signed } from "../common/format.js";
import { chart } from "./chart.js";
import { depthChange, modelName, signalChange } from "./phrases.js";

function agreementChart({ pairs, r, sessions, fewest, model }) {
  const from = `${count(pairs.length, "rating")} in ${count(sessions, "session")}`;
  const note = known(r)
    ? `Correlation ${signed(r, 2)}, from ${from}. 1 is perfect and 0 is none. Both may simply rise with time.`
    : `So far ${from}. A correlation needs ${fewest} ratings that differ.`;
  return chart({
    title: "Estimate against rating",
    note: `${note} By ${modelName(model)} model.`,
    points: pairs.map(([a, b]) => [a, b, `rated ${a}, estimated ${fixed(b)}`]),
    x: [0, 10],
    y: [Math.min(0, ...pairs.map(([, b]) => Math.floor(b))), 10],
    xName: "Rating",
    joined: false,
  });
}

export function course(all, agreement) {
  const sessions = all.filter((session) => session.counted && session.outcome);
  if (!sessions.length) {
    const reading = all.some((session) => session.pending);
    const none = all.length ? "No session is counted yet." : "It appears after the first session.";
    return make("p.muted", reading ? "Reading the sessions…" : none);
  }

  /** The chart of `value` over the sessions that have one, if any do. */
  function series(title, note, value, words, range, unit) {
    const points = sessions
      .map(({ outcome, started }, i) => [i + 1, value(outcome), outcome, started])
      .filter(([, y]) => known(y))
      .map(([x, y, outcome, started]) => [x, y, `${day(started)}: ${words(outcome)}`]);
    const y = range(points.map((point) => point[1]));
    const x = [1, sessions.length];
    return points.length > 0 && chart({ title, note, points, x, y, unit, xName: "Session" });
  }

  // Two models' estimates, or two signals, do not belong on one line.
  const depth = sessions.findLast(({ outcome }) => known(outcome.depth_change))?.outcome;
  const alike = (o) => o.depth_model === depth.depth_model && o.depth_fit === depth.depth_fit;
  const others = sessions.some(({ outcome }) => known(outcome.depth_change) && !alike(outcome));
  const trained = sessions.filter((s) => KINDS[s.kind].protocol && known(s.outcome.signal_change));
  const units = new Map(trained.map(({ outcome }) => [outcome.signal, outcome.signal_unit]));
  const simulated = sessions.some(({ origin }) => origin === "simulation");
  const charts = make(
    "div.charts",
    series(
      "Rated depth",
      "The mean of each session's ratings.",
      (o) => o.mean_rating,
      (o) => fixed(o.mean_rating),
      () => [0, 10],
    ),
    depth &&
      series(
        "Estimated depth",
        `Against the day's baseline, by ${modelName(depth.depth_model)} model. ` +
          `${evidenceLabel(depth.depth_evidence)}.` +
          (others
            ? " Sessions with another model, or an earlier version of it, are left out."
            : ""),
        (o) => (alike(o) ? o.depth_change : null),
        depthChange,
        (values) => aroundZero(values, 2),
      ),
    agreement && agreementChart(agreement),
    [...units].map(([signal, unit]) =>
      series(
        `Trained signal: ${signal}`,
        `In training, against the day's baseline${unit && unit !== "%" ? `, in ${unit}` : ""}.`,
        (o) => (o.signal === signal ? o.signal_change : null),
        signalChange,
        (values) => aroundZero(values, unit === "%" ? 20 : 1),
        unit === "%" ? "%" : "",
      ),
    ),
    series(
      "Signal quality",
      "The share of the time with a usable signal.",
      (o) => (known(o.usable) ? 100 * o.usable : null),
      (o) => percent(o.usable),
      () => [0, 100],
      "%",
    ),
  );
  return [simulated && make("p.warning", "This includes simulated EEG."), charts];
}
