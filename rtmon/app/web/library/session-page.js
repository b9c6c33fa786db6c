// A recorded session's page: what came of it, its report, and notes.

import { get, request } from "../common/api.js";
import { element, make, refill } from "../common/dom.js";
import { evidenceLabel } from "../common/facts.js";
import { known, length, moment, percent } from "../common/format.js";
import { repeat } from "../common/timers.js";
import { badge, card, finePrint, heading, link } from "./layout.js";
import { depthChange, remarks, signalChange } from "./phrases.js";
import { askToDelete, attempt, button, choice, notes, problemLine } from "./widgets.js";

function facts(outcome) {
  const hasDepth = known(outcome.depth_change);
  const rows = [
    ["Length", length(outcome.seconds)],
    ["Usable signal", percent(outcome.usable)],
    ["Ratings of depth", outcome.ratings.map(([, depth]) => depth).join(", ")],
    ["Depth against the baseline", depthChange(outcome)],
    ["Its evidence", hasDepth && evidenceLabel(outcome.depth_evidence)],
    ["Trained signal", outcome.signal],
    ["Against the baseline", signalChange(outcome)],
    ["Time rewarded", percent(outcome.reward_rate)],
  ].filter(([, value]) => value);
  return make("dl", ...rows.map(([name, value]) => [make("dt", name), make("dd", value)]));
}

function summary(session) {
  const cut = "This session was interrupted. All that was recorded until then is here.";
  return [
    session.state === "running" && link("a", "/operator", "It is in progress: open the live view."),
    session.state === "interrupted" && make("p.warning", `${cut} ${session.error ?? ""}`),
    session.pending && make("p.muted", "Reading the recording…"),
    session.report_error && make("p.error", session.report_error),
    session.outcome && facts(session.outcome),
  ];
}

export async function sessionPage(id, signal) {
  const path = `/api/sessions/${id}`;
  const { session, client, file } = await get(path);
  const [results, problem] = [make("div.stack"), problemLine()];
  refill(results, session, () => summary(session));
  repeat(signal, 1000, async () => {
    const now = (await get(path)).session;
    refill(results, now, () => summary(now));
    return now.pending || now.state === "running";
  });

  const change = (fields) => request("PATCH", path, fields);
  const onchange = attempt(problem, ({ target }) => change({ counted: target.checked }));
  const effect = "In the client's course, and when a personal model is trained.";
  const box = { type: "checkbox", checked: session.counted, onchange };
  const counted = choice(box, "Count this session", effect);
  const what = "its recording, report and notes";
  const remove = () => askToDelete("Delete this session?", what, path, `#/clients/${client.id}`);
  const badges = remarks({ ...session, counted: true });
  const report = { href: `/sessions/${id}/report`, target: "_blank" };
  return [
    make("p", link("a", `#/clients/${client.id}`, `← ${client.name}`)),
    make(
      "div.row",
      heading(`${session.title}, ${moment(session.started)}`),
      badges.map(badge),
      element("a.button.primary", report, "Open the report"),
      link("a.button", `/sessions/${id}/recording`, "Save a copy of the recording"),
      button("button.danger", "Delete session", remove),
    ),
    make(
      "div.columns",
      card("Summary", results, counted, problem, finePrint(`The recording is ${file}`)),
      notes(session.notes, (value) => change({ notes: value })),
    ),
  ];
}
