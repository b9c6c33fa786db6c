// A new session's page: connect, choose, and go on to the fitting.

import { get, post } from "../common/api.js";
import { element, fill, make, offer, refill } from "../common/dom.js";
import { evidenceLabel, KINDS } from "../common/facts.js";
import { count } from "../common/format.js";
import { finePrint, heading, link } from "./layout.js";
import { askForProtocol } from "./protocol-form.js";
import { sourcePicker } from "./source-picker.js";
import { uploadButton } from "./upload.js";
import { attempt, button, choice, field, number, problemLine, select } from "./widgets.js";

const FEEDBACK = {
  none: "None",
  light: "A light and a hum",
  music: "Their music, louder and softer",
  video: "Their video, brighter and dimmer",
};

function modelOption({ key, owner, own }) {
  if (owner === null) return [key, "The general model"];
  return [key, own ? "This client's personal model" : `Another client's model: ${owner}`];
}

function modelEvidence({ owner, own, evidence }) {
  if (owner === null)
    return "Fitted on 52 other people. It follows change better than it gives a level.";
  return `${evidenceLabel(own || evidence !== "validated" ? evidence : "transferred")}.`;
}

function protocolFacts(protocol) {
  const { description, minutes, channels, eyes_closed, stand_ins, caveat } = protocol;
  const length = minutes ? `${Math.ceil(minutes)} min after the baseline` : "Open-ended";
  const uses = `Eyes ${eyes_closed ? "closed" : "open"}. Uses ${channels.join(", ")}.`;
  return [
    make("p", `${description} ${length}. ${uses}`),
    stand_ins.length > 0 && make("p.warning", stand_ins.join(" ")),
    caveat && finePrint(caveat),
  ];
}

/** The second step. `setSource` tells it what the source can do, and `chosen` gives the choices. */
function sessionChoices(record, problem, { saveProtocol, onUpload }) {
  const [kinds, about, media] = [make("fieldset.pairs"), make("div.stack"), make("div.row")];
  const [model, protocol, feedback] = [select(), select(), select()];
  const baseline = number(60, 10, 3600);
  const fields = {
    model: field("Depth is estimated by", model),
    protocol: field("Protocol", protocol),
    feedback: field("Feedback", feedback),
    add: button("button", "New protocol", () => askForProtocol(can.channels, saveProtocol)),
  };
  const unsuited = make("details.small");
  let can = null;
  let kind = record.sessions.at(-1)?.kind ?? Object.keys(KINDS)[0];

  const models = () => can.depth_models.filter((each) => !each.reason);
  const protocols = () => can.protocols.filter((each) => each.possible);
  const chosenProtocol = () => protocols().find((each) => each.key === protocol.value);

  function show() {
    const noDepth = !models().length && "Depth cannot be estimated from this headset's electrodes.";
    if (noDepth && KINDS[kind].models === "chosen") kind = "monitoring";
    refill(kinds, noDepth, () => [
      make("legend", "Kind of session"),
      ...Object.entries(KINDS).map(([value, { title, detail, models }]) => {
        const why = models === "chosen" && noDepth;
        const properties = { name: "kind", value, checked: value === kind, disabled: Boolean(why) };
        return choice(properties, title, why || detail);
      }),
    ]);
    const { protocol: training, feedback: offered, excerpts } = KINDS[kind];
    fields.model.hidden = KINDS[kind].models !== "chosen";
    fields.protocol.hidden = fields.add.hidden = !training;
    fields.feedback.hidden = offered === "never";
    offer(feedback, Object.entries(FEEDBACK).slice(offered === "always" ? 1 : 0));

    const depth = models().find((each) => each.key === model.value);
    const facts = training && chosenProtocol() ? protocolFacts(chosenProtocol()) : [];
    fill(about, !fields.model.hidden && make("p.muted", modelEvidence(depth)), ...facts);
    const refused = can.protocols.filter((each) => !each.possible);
    unsuited.hidden = !training || !refused.length;
    refill(unsuited, refused, () => [
      make("summary", `${count(refused.length, "protocol")} that this headset cannot do`),
      ...refused.map(({ title, reason }) => make("p", `${title}: ${reason}`)),
    ]);

    const needed = excerpts ? "music" : !fields.feedback.hidden && feedback.value;
    const files = record.uploads.filter((upload) => upload.kind === needed);
    const advice = excerpts ? " Mix pieces that the client loves with sad or disliked ones." : "";
    refill(media, [needed, files, advice], () => {
      if (!["music", "video"].includes(needed)) return [];
      const has = `This client has ${count(files.length, `${needed} file`)}.${advice}`;
      const add = uploadButton(record, needed, problem, () => onUpload().then(show));
      return [add, make("p.muted.grow", has)];
    });
  }
  function showWithBaseline() {
    baseline.value = (KINDS[kind].protocol && chosenProtocol()?.baseline) || 60;
    show();
  }
  kinds.onchange = () => {
    kind = [...kinds.querySelectorAll("input")].find((radio) => radio.checked).value;
    feedback.value = KINDS[kind].feedback === "optional" ? "" : feedback.value;
    showWithBaseline();
  };
  protocol.onchange = showWithBaseline;
  model.onchange = feedback.onchange = show;

  const row = make("div.row.ends", fields.model, fields.protocol, fields.add);
  const timing = make("div.row.ends", fields.feedback, field("Baseline (seconds)", baseline));
  return {
    element: make("div.stack", kinds, row, about, unsuited, timing, media),
    setSource(capabilities, newProtocol) {
      can = capabilities;
      // A personal model is the default only once it has been shown to work.
      const best = models().find(({ own, evidence }) => own && evidence === "validated");
      offer(model, models().map(modelOption), [model.value || best?.key || "hypnosis"]);
      const last = protocols().find(({ title }) => title === record.sessions.at(-1)?.title);
      const preferred = newProtocol ?? (protocol.value || last?.key || "alpha-up");
      const titles = protocols().map(({ key, title }) => [key, title]);
      offer(protocol, titles, [preferred]);
      showWithBaseline();
    },
    chosen: () => ({
      kind,
      protocol: protocol.value,
      depth_model: model.value,
      feedback: fields.feedback.hidden ? "none" : feedback.value,
      baseline: Number(baseline.value),
    }),
  };
}

export async function setupPage(id, signal) {
  const path = `/api/clients/${id}`;
  const [record, problem] = [await get(path), problemLine()];
  const [waiting, ready] = [make("p.muted", "Connect a headset first."), make("div.stack")];
  let source = null;

  const choices = sessionChoices(record, problem, {
    async saveProtocol(form) {
      const { key } = await post(`${path}/protocols`, { source, form });
      choices.setSource(await post(`${path}/capabilities`, source), key);
    },
    onUpload: async () => Object.assign(record, await get(path)),
  });
  const picker = sourcePicker(record, signal, async (chosen) => {
    [source, ready.hidden, waiting.hidden] = [chosen, true, false];
    picker.say("p.muted", chosen && "Connecting…");
    try {
      const can = chosen && (await post(`${path}/capabilities`, chosen));
      if (!can || source !== chosen) return;
      const what = `${count(can.channels.length, "electrode")} at ${can.rate} Hz`;
      const simulated = can.simulated ? ", simulated" : "";
      picker.say("p.good", `${can.device ?? "Ready"}: ${what}${simulated}.`);
      choices.setSource(can);
      [ready.hidden, waiting.hidden] = [false, true];
    } catch (error) {
      if (source === chosen) picker.say("p.error", error.message);
    }
  });
  const onsubmit = attempt(problem, async () => {
    await post(`${path}/sessions`, { source, ...choices.chosen() });
    location.assign("/operator");
  });

  const next = make("span.muted", "Nothing is recorded until you press Start there.");
  ready.hidden = true;
  const submit = make("div.row", make("button.primary", "Fit the headset"), next);
  fill(ready, choices.element, problem, submit);
  const form = element("form.card", { onsubmit }, make("h2", "2. Choose"), waiting, ready);
  return [
    make("p", link("a", `#/clients/${id}`, `← ${record.client.name}`)),
    heading("New session"),
    make("div.columns.setup", picker.element, form),
  ];
}
