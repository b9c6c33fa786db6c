// A run's codes as a person reads them.

import { capital } from "../common/format.js";

/** The usual bands that the run has, from the lowest up. */
export const bandsOf = ({ bands }) =>
  ["delta", "theta", "alpha", "beta", "gamma"].filter((band) => band in bands);

const REASONS = {
  "warm-up": "the signal is settling",
  baseline: "waiting for the baseline",
  paused: "paused",
  sleep: "the person may be asleep",
  dwell: "on target, but not yet for long enough",
  late: "the computer is falling behind",
  undefined: "the signal gives no value",
  concealed: "concealed in a blinded run",
  artefact: "movement or blinks",
  noisy: "muscle tension or poor contact",
  flat: "no signal",
  railed: "poor contact",
  gap: "samples were lost",
  reference: "a bad reference",
  excluded: "an excluded electrode",
};

/** A rule of `protocol` in plain words. */
export const ruleTitle = (protocol, name) => protocol?.rules[name]?.title ?? name;

/** A message's `reason`, such as "flat: O1, O2", in plain words. */
export function plainReason(reason, protocol) {
  if (!reason) return "";
  const [, cause, where] = reason.match(/^(.*?)(?:: (.*))?$/s);
  if (cause === "inhibit") {
    const titles = where.split(", ").map((name) => ruleTitle(protocol, name));
    return `Held back by ${titles.join(", and by ")}`;
  }
  return capital(REASONS[cause] ?? cause) + (where ? ` at ${where}` : "");
}
