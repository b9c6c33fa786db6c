// A session's outcome and state in the operator's words.

import { known, signed } from "../common/format.js";

export function signalChange({ signal_change: change, signal_unit: unit }) {
  if (!known(change)) return "";
  return unit === "%" ? `${signed(change, 0)}%` : `${signed(change, 2)} ${unit ?? ""}`;
}

export const depthChange = ({ depth_change: change, depth_verdict: verdict }) =>
  [signed(change), verdict].filter(Boolean).join(", ");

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
