// A recorded session's page: what came of it, its report, and notes.

import { get, repeat, request } from "./api.js";
import { EVIDENCE, known, length, moment, percent, remarks } from "./phrases.js";
import { signalChange, signed } from "./phrases.js";
import { attempt, button, card, choice, dialog, element, heading, link } from "./widgets.js";
import { notes, problemLine, refill, text } from "./widgets.js";

function facts(outcome) {
  const hasDepth = known(outcome.depth_change);
  const rows = [
    ["Length", length(outcome.seconds)],
    ["Usable signal", percent(outcome.usable)],
    ["Ratings of depth", outcome.ratings.map(([, depth]) => depth).join(", ")],
    ["Estimated depth", hasDepth && `${signed(outcome.depth_change)} against the baseline`],
    ["Its evidence", hasDepth && EVIDENCE[outcome.depth_evidence]],
    ["Trained signal", outcome.signal],
    ["Against the baseline", signalChange(outcome)],
    ["Time rewarded", percent(outcome.reward_rate)],
  ].filter(([, value]) => value);
  return text("dl", ...rows.map(([name, value]) => [text("dt", name), text("dd", value)]));
}

function summary(session) {
  const cut = "This session was interrupted. All that was recorded until then is here.";
  return [
    session.state === "running" && link("a", "/operator", "It is in progress: open the live view."),
    session.state === "interrupted" && text("p.warning", `${cut} ${session.error ?? ""}`),
    session.pending && text("p.muted", "Reading the recording…"),
    session.report_error && text("p.error", session.report_error),
    session.outcome && facts(session.outcome),
  ];
}

export async function sessionPage(id, signal) {
  const path = `/api/sessions/${id}`;
  const { session, client, file } = await get(path);
  const [results, problem] = [text("div.stack"), problemLine()];
  refill(results, session, () => summary(session));
  repeat(signal, 1000, async () => {
    const now = (await get(path)).session;
    refill(results, now, () => summary(now));
    return now.pending || now.state === "running";
  });

  const change = (fields) => request("PATCH", path, fields);
  const onchange = attempt(problem, ({ target }) => change({ counted: target.checked }));
  const action = async () => {
    await request("DELETE", path);
    location.hash = `#/clients/${client.id}`;
  };
  const warning = text("p", "This deletes its recording, report and notes. It cannot be undone.");
  const remove = () =>
    dialog("Delete this session?", warning, { verb: "Delete for good", action, danger: true });
  const badges = remarks({ ...session, counted: true });
  const report = { href: `/sessions/${id}/report`, target: "_blank" };
  return [
    text("p", link("a", `#/clients/${client.id}`, `← ${client.name}`)),
    text(
      "div.row",
      heading(`${session.title}, ${moment(session.started)}`),
      badges.map(([words, tone]) => text(`span.badge.${tone}`, words)),
      element("a.button.primary", report, "Open the report"),
      link("a.button", `/sessions/${id}/recording`, "Save a copy of the recording"),
      button("button.danger", "Delete session", remove),
    ),
    text(
      "div.columns",
      card(
        "Summary",
        results,
        choice(
          { type: "checkbox", checked: session.counted, onchange },
          "Count this session",
          "In the client's course, and when a personal model is trained.",
        ),
        problem,
        text("p.muted.small", `The recording is ${file}`),
      ),
      notes(session.notes, (value) => change({ notes: value })),
    ),
  ];
}
