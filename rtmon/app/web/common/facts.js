// Tables that Python owns: the wording of evidence, the kinds of session and the phases.

import { get } from "./api.js";
import { capital } from "./format.js";

export const { EVIDENCE, KINDS, PHASES } = await get("/common/facts.json");

/** A kind of evidence as a label. */
export const evidenceLabel = (evidence) => capital(EVIDENCE[evidence]?.phrase ?? evidence);

/** The class for text on a model with that evidence. */
export const evidenceTone = (evidence) => (EVIDENCE[evidence]?.tone === "bad" ? "warning" : "");
