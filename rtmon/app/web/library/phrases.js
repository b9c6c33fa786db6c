// Numbers and states in the operator's words.

const DAY = new Intl.DateTimeFormat(undefined, { dateStyle: "medium" });
const MOMENT = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

export const day = (time) => DAY.format(new Date(time));
export const moment = (time) => MOMENT.format(new Date(time));
export const count = (n, noun) => `${n} ${noun}${n === 1 ? "" : "s"}`;
export const known = (value) => value !== null && value !== undefined;
export const percent = (share) => (known(share) ? `${Math.round(100 * share)}%` : "");
export const fixed = (value, digits = 1) => (known(value) ? value.toFixed(digits) : "");

export function signed(value, digits = 1) {
  if (!known(value)) return "";
  const size = Math.abs(value).toFixed(digits);
  return `${Number(size) ? (value < 0 ? "−" : "+") : ""}${size}`;
}

export function length(seconds) {
  if (!known(seconds)) return "";
  return seconds < 90 ? `${Math.round(seconds)} s` : `${Math.round(seconds / 60)} min`;
}

export function signalChange({ signal_change: change, signal_unit: unit }) {
  if (!known(change)) return "";
  return unit === "%" ? `${signed(change, 0)}%` : `${signed(change, 2)} ${unit ?? ""}`;
}

export const EVIDENCE = {
  validated: "Better than guessing, on data that it was not fitted on",
  transferred: "Tested on other people or equipment, not on this client",
  confounded: "Not shown to work: it may only follow the passing of time",
  "not-above-chance": "Not shown to be better than guessing",
  simulated: "Fitted on simulated EEG, so it says nothing about brains",
  literature: "A published formula that has not been tested here",
};

export const modelName = (name) => (name.startsWith("personal-") ? "a personal" : "the general");

/** What sets a session apart from an ordinary one, each as [words, class]. */
export function remarks(session) {
  return [
    session.state === "running" && ["In progress", "error"],
    session.state === "interrupted" && ["Interrupted", "warning"],
    session.origin === "replay" && ["Replay", "muted"],
    session.origin === "simulation" && ["Simulated", "warning"],
    !session.counted && ["Not counted", "muted"],
  ].filter(Boolean);
}
