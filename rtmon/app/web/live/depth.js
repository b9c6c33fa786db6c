// Hypnosis depth: its change since the baseline in words, beside what else could move it.

import { byId, write } from "../common/dom.js";
import { EVIDENCE, evidenceTone } from "../common/facts.js";
import { ABSENT, capital, fixed, known, percent, signed } from "../common/format.js";
import { depthPlot } from "./depth-plot.js";
import { plainReason } from "./words.js";

const [TENSE, DROWSY] = [6, 0.5]; // dB, and a probability, from which a figure is coloured

/** The headline with its class, and the line under it. */
function headlineOf({ value, change, verdict }, model, asleep) {
  if (!known(value)) return [ABSENT, "absent", ""];
  if (asleep) return ["May be asleep", "error", "Or the eyes are open. Both read as depth."];
  if (!known(change)) return [`${fixed(value)} of 10`, "", ""];
  if (!verdict) return [signed(change), "", "This model has no range for rest."];
  const against = `${signed(change)} points. Rest alone gives ±${fixed(model.rest_limit)}.`;
  return [capital(verdict), verdict === "no clear change" ? "unclear" : "", against];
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
  byId("confounds").hidden = !model;
  write(byId("depth-caveat").lastElementChild, [model?.verdict, model?.caveat].join(" "));
  const plot = depthPlot(link, name, model);

  return () => {
    const estimate = link.fresh(`estimate.${name}`, hop);
    const { muscle, drowsiness, asleep } = link.fresh("quality") ?? {};
    const [headline, look, against] = headlineOf(estimate ?? {}, model, asleep);
    write("depth-verdict", headline, look);
    write("change", against);
    write("depth-remark", remarkOf(link, model, estimate));
    write(
      "muscle",
      known(muscle) ? `${signed(muscle, 0)} dB` : ABSENT,
      muscle > TENSE ? "warning" : "",
    );
    write("drowsiness", percent(drowsiness) || ABSENT, drowsiness > DROWSY ? "warning" : "");
    write("depth", fixed(estimate?.value) || ABSENT);
    const interval = estimate?.interval?.map((end) => fixed(end));
    write("interval", interval ? `Likely ${interval.join(" to ")}` : "");
    plot();
  };
}
