// Which stage the session is at, and the panel that stands before and after it.

import { byId, write } from "../common/dom.js";
import { clock } from "../common/format.js";

const OVER = ["finished", "interrupted", "failed"];

/** One of "connecting", "fitting", "running" and "ended". */
export function stageOf(link, session) {
  if (OVER.includes(session?.state)) return "ended";
  if (!link.meta || session?.state === "connecting") return "connecting";
  if (link.last("ended")) return "ended";
  return link.meta.waiting ? "fitting" : "running";
}

/** Leave a session that has not started. */
export async function goBack(session) {
  if (!OVER.includes(session.state)) await fetch("/session/cancel", { method: "POST" });
  location.assign(session.links.setup);
}

/** The heading, a sentence and a tone. */
function wordsOf(stage, link, session) {
  if (stage === "connecting" && session?.state === "recording")
    return ["Joining the session", "It is in progress, and is being recorded."];
  if (stage === "connecting")
    return session
      ? ["Connecting to the headset", "Nothing is recorded yet."]
      : ["Waiting for a session", "This page follows the next session as soon as it starts."];
  if (session?.state === "failed")
    return ["The session could not start", session.error ?? "Nothing was recorded.", "error"];
  if (session?.state === "interrupted") {
    const why = session.error ?? "The monitor stopped unexpectedly.";
    return ["The session was interrupted", `${why} What was recorded until then is kept.`, "error"];
  }
  const failure = link.log("notices").findLast(({ code }) => code === "source")?.text;
  const recorded = link.last("quality")?.recorded;
  const kept =
    recorded != null
      ? `The recording is saved. It is about ${clock(recorded)} long.`
      : link.meta?.waiting || link.meta?.recording === false
        ? "Nothing was recorded."
        : link.meta?.recording
          ? "The recording had trouble, and may be incomplete."
          : "";
  const heading = session ? "The session has ended" : "The run has ended";
  return [heading, [failure, kept].filter(Boolean).join(" "), failure && "error"];
}

/** @param {`to-${string}`} id */
function point(id, address) {
  byId(id).hidden = !address;
  if (address) byId(id).href = address;
}

export function drawStage(stage, link, session) {
  const before = document.body.dataset.stage;
  const failed = session?.state === "failed";
  document.body.dataset.stage = stage;
  byId("stage").hidden = !["connecting", "ended"].includes(stage);
  byId("panels").hidden = stage === "connecting" || failed || !link.meta;
  if (!byId("stage").hidden) {
    const [heading, text, tone] = wordsOf(stage, link, session);
    write("stage-heading", heading, tone ?? "");
    write("stage-text", text);
    const links = (stage === "ended" && session?.links) || {};
    point("to-report", links.report);
    point("to-client", links.client);
    point("to-home", !session && location.pathname !== "/" && "/");
    byId("leave").hidden = !["connecting", "fitting", "failed"].includes(session?.state);
    byId("leave").onclick = () => goBack(session);
  }
  // The control that had the focus has gone with its stage.
  if (stage === before) return;
  byId("confirm").close();
  byId({ fitting: "fit-heading", running: "panels" }[stage] ?? "stage-heading").focus();
}
