// A client's page: the course, the sessions, notes, personal models and media.

import { get, post, request } from "../common/api.js";
import { element, make, refill } from "../common/dom.js";
import { count, day, fixed, length, moment, percent } from "../common/format.js";
import { repeat } from "../common/timers.js";
import { course } from "./course.js";
import { badge, card, finePrint, heading, link, table } from "./layout.js";
import { depthChange, remarks, signalChange } from "./phrases.js";
import { uploadButton, uploadLimit } from "./upload.js";
import {
  askToDelete,
  attempt,
  button,
  dialog,
  field,
  nameInput,
  notes,
  problemLine,
} from "./widgets.js";

const MODELS = {
  depth: ["Hypnosis depth", "It learns from the ratings in this client's sessions."],
  valence: ["Valence", "It learns from this client's valence calibrations."],
};

function sessionRow(session) {
  const outcome = session.outcome ?? {};
  const report = link("a", `/sessions/${session.id}/report`, "Report");
  Object.assign(report, { target: "_blank", ariaLabel: `Report of ${moment(session.started)}` });
  return [
    link("a.date", `#/sessions/${session.id}`, moment(session.started)),
    make("div.row", session.title, remarks(session).map(badge)),
    make("span.date", session.pending ? "Reading…" : length(outcome.seconds)),
    fixed(outcome.mean_rating),
    outcome.signal && !outcome.ratings.length ? signalChange(outcome) : depthChange(outcome),
    percent(outcome.usable),
    session.state === "running" ? link("a", "/operator", "Live view") : report,
  ];
}

function sessionTable(sessions) {
  if (!sessions.length) return make("p.muted", "None yet. Press New session to begin.");
  const columns = ["Date", "Session", "Length", "Rating", "Change", "Usable", "Open"];
  return [
    table(columns, sessions.toReversed().map(sessionRow)),
    finePrint("Change is the estimated depth, or the trained signal, against the baseline."),
  ];
}

function modelPanel(kind, attempts, train) {
  const [title, about] = MODELS[kind];
  const latest = attempts.at(-1);
  const inUse = attempts.findLast((model) => model.result?.saved);
  const lines = [];
  if (latest?.pending) lines.push(make("p", "Training… This may take a minute."));
  else if (latest?.error) lines.push(make("p.error", latest.error));
  else if (latest?.result) {
    const { evidence, verdict, needed } = latest.result;
    lines.push(make(evidence === "validated" ? "p.good" : "p.warning", verdict));
    if (needed) lines.push(make("p", make("strong", "Still needed: "), needed));
  } else lines.push(make("p.muted", about));
  if (inUse && !latest.pending) {
    const from = `${count(inUse.result.sessions, "session")} (${day(inUse.trained)})`;
    const details = element("a", { href: `/models/${inUse.id}/card`, target: "_blank" }, "Details");
    const use = kind === "depth" ? "You can choose it for a session." : "Monitoring shows it.";
    const which = `The model from ${from} is saved. ${use} `;
    lines.push(finePrint(which, inUse.card && details));
  }
  const start = button("button", `Train ${kind} model`, train);
  const status = element("div.stack", { role: "status", ariaLabel: `${title} model` }, ...lines);
  return make("div.stack", make("h3", title), status, make("div.row", start));
}

function uploadList(uploads, remove) {
  const item = (upload) => {
    const control = button("button.small", "Remove", remove(upload));
    control.ariaLabel = `Remove ${upload.name}`;
    const name = make("span.grow", upload.name, make("span.muted.small", ` (${upload.kind})`));
    return make("li.row", name, control);
  };
  return uploads.length > 0 && make("ul.files", uploads.map(item));
}

function rename(client, title) {
  const name = nameInput({ value: client.name, autocomplete: "" });
  const action = async () => {
    const changed = await request("PATCH", `/api/clients/${client.id}`, { name: name.value });
    Object.assign(client, changed);
    title.textContent = client.name;
  };
  dialog("Rename", field("Name or code", name, "div.field.grow"), { verb: "Save", action });
}

function deleteClient(client, sessions) {
  const what = `${count(sessions.length, "session")}, and all notes, reports, models and files`;
  askToDelete(`Delete ${client.name}?`, what, `/api/clients/${client.id}`, "#/clients");
}

export async function clientPage(id, signal) {
  const path = `/api/clients/${id}`;
  let record = await get(path);
  const { client } = record;
  const [charts, sessions, models, files] = [1, 2, 3, 4].map(() => make("div.stack"));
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
    make(
      "div.row",
      title,
      client.simulated && make("span.badge.warning", "Simulated"),
      link("a.button.primary", `#/clients/${id}/new`, "New session"),
      button("button", "Rename", () => rename(client, title)),
      link("a.button", `/clients/${id}/export`, "Export"),
      button("button.danger", "Delete client", () => deleteClient(client, record.sessions)),
    ),
    make(
      "div.columns",
      make("div.stack", card("Course", charts), card("Sessions", sessions)),
      make(
        "div.stack",
        notes(client.notes, (value) => request("PATCH", path, { notes: value })),
        card("Personal models", models, modelProblem),
        card(
          "Music and video",
          finePrint(`For feedback and calibration. Up to ${uploadLimit(record)} a file.`),
          files,
          make("div.row", adding),
          fileProblem,
        ),
      ),
    ),
  ];
}
