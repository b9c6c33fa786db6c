// A client's page: the course, the sessions, notes, personal models and media.

import { get, post, repeat, request } from "./api.js";
import { course } from "./course.js";
import { count, day, fixed, length, moment, percent, remarks } from "./phrases.js";
import { signalChange, signed } from "./phrases.js";
import { uploadButton } from "./upload.js";
import { attempt, button, card, dialog, element, field, heading, link } from "./widgets.js";
import { notes, problemLine, refill, table, text } from "./widgets.js";

const MODELS = {
  depth: ["Hypnosis depth", "It learns from the ratings in this client's sessions."],
  valence: ["Valence", "It learns from this client's valence calibrations."],
};

function sessionRow(session) {
  const outcome = session.outcome ?? {};
  const badges = remarks(session).map(([words, tone]) => text(`span.badge.${tone}`, words));
  const report = link("a", `/sessions/${session.id}/report`, "Report");
  Object.assign(report, { target: "_blank", ariaLabel: `Report of ${moment(session.started)}` });
  return [
    link("a.date", `#/sessions/${session.id}`, moment(session.started)),
    text("div.row", session.title, ...badges),
    text("span.date", session.pending ? "Reading…" : length(outcome.seconds)),
    fixed(outcome.mean_rating),
    outcome.signal && !outcome.ratings.length
      ? signalChange(outcome)
      : signed(outcome.depth_change),
    percent(outcome.usable),
    session.state === "running" ? link("a", "/operator", "Live view") : report,
  ];
}

function sessionTable(sessions) {
  if (!sessions.length) return text("p.muted", "None yet. Press New session to begin.");
  const columns = ["Date", "Session", "Length", "Rating", "Change", "Usable", "Open"];
  return [
    table(columns, sessions.toReversed().map(sessionRow)),
    text(
      "p.muted.small",
      "Change is the estimated depth, or the trained signal, against the baseline.",
    ),
  ];
}

function modelPanel(kind, attempts, train) {
  const [title, about] = MODELS[kind];
  const latest = attempts.at(-1);
  const inUse = attempts.findLast((model) => model.result?.saved);
  const lines = [];
  if (latest?.pending) lines.push(text("p", "Training… This may take a minute."));
  else if (latest?.error) lines.push(text("p.error", latest.error));
  else if (latest?.result) {
    const { evidence, verdict, needed } = latest.result;
    lines.push(text(evidence === "validated" ? "p.good" : "p.warning", verdict));
    if (needed) lines.push(text("p", text("strong", "Still needed: "), needed));
  } else lines.push(text("p.muted", about));
  if (inUse && !latest.pending) {
    const from = `${count(inUse.result.sessions, "session")} (${day(inUse.trained)})`;
    const details = element("a", { href: `/models/${inUse.id}/card`, target: "_blank" }, "Details");
    const use = kind === "depth" ? "You can choose it for a session." : "Monitoring shows it.";
    const which = `The model from ${from} is saved. ${use} `;
    lines.push(text("p.muted.small", which, inUse.card && details));
  }
  const start = button("button", `Train ${kind} model`, train);
  const status = element("div.stack", { role: "status", ariaLabel: `${title} model` }, ...lines);
  return text("div.stack", text("h3", title), status, text("div.row", start));
}

function uploadList(uploads, remove) {
  const item = (upload) => {
    const control = button("button.small", "Remove", remove(upload));
    control.ariaLabel = `Remove ${upload.name}`;
    const name = text("span.grow", upload.name, text("span.muted.small", ` (${upload.kind})`));
    return text("li.row", name, control);
  };
  return uploads.length > 0 && text("ul.files", ...uploads.map(item));
}

function rename(client, title) {
  const name = element("input", { value: client.name, required: true, maxLength: 200 });
  const action = async () => {
    Object.assign(
      client,
      await request("PATCH", `/api/clients/${client.id}`, { name: name.value }),
    );
    title.textContent = client.name;
  };
  dialog("Rename", field("Name or code", name, "div.field.grow"), { verb: "Save", action });
}

function deleteClient(client, sessions) {
  const what = `${count(sessions.length, "session")}, and all notes, reports, models and files`;
  const action = async () => {
    await request("DELETE", `/api/clients/${client.id}`);
    location.hash = "#/clients";
  };
  const warning = text("p", `This deletes ${what}. It cannot be undone.`);
  dialog(`Delete ${client.name}?`, warning, { verb: "Delete for good", action, danger: true });
}

export async function clientPage(id, signal) {
  const path = `/api/clients/${id}`;
  let record = await get(path);
  const { client } = record;
  const [charts, sessions, models, files] = [1, 2, 3, 4].map(() => text("div.stack"));
  const [modelProblem, fileProblem] = [problemLine(), problemLine()];

  const then = (problem, change) => attempt(problem, () => change().then(reload));
  const train = (kind) => then(modelProblem, () => post(`${path}/models`, { kind }));
  const remove = (upload) =>
    then(fileProblem, () => request("DELETE", `/api/uploads/${upload.id}`));
  const ofKind = (kind) => record.models.filter((model) => model.kind === kind);
  function show() {
    refill(charts, record.sessions, () => course(record.sessions, record.agreement));
    refill(sessions, record.sessions, () => sessionTable(record.sessions));
    refill(models, record.models, () =>
      Object.keys(MODELS).map((kind) => modelPanel(kind, ofKind(kind), train(kind))),
    );
    refill(files, record.uploads, () => uploadList(record.uploads, remove));
  }
  async function reload() {
    record = await get(path);
    show();
  }
  show();
  repeat(signal, 1000, async () => {
    const changing = (each) => each.pending || each.state === "running";
    if ([...record.sessions, ...record.models].some(changing)) await reload();
  });

  const title = heading(client.name);
  const adding = ["music", "video"].map((kind) => uploadButton(record, kind, fileProblem, reload));
  return [
    text(
      "div.row",
      title,
      client.simulated && text("span.badge.warning", "Simulated"),
      link("a.button.primary", `#/clients/${id}/new`, "New session"),
      button("button", "Rename", () => rename(client, title)),
      link("a.button", `/clients/${id}/export`, "Export"),
      button("button.danger", "Delete client", () => deleteClient(client, record.sessions)),
    ),
    text(
      "div.columns",
      text("div.stack", card("Course", charts), card("Sessions", sessions)),
      text(
        "div.stack",
        notes(client.notes, (value) => request("PATCH", path, { notes: value })),
        card("Personal models", models, modelProblem),
        card(
          "Music and video",
          text(
            "p.muted.small",
            `For feedback and calibration. Up to ${record.upload_limit / 1e9} GB a file.`,
          ),
          files,
          text("div.row", ...adding),
          fileProblem,
        ),
      ),
    ),
  ];
}
