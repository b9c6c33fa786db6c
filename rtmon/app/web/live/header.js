// Whose session it is, whether it is alive and recording, and the alarms.

import { byId, make, write } from "../common/dom.js";
import { clock } from "../common/format.js";

const SILENT = 4; // seconds without a message that raise an alarm

function stateOf(stage, link, session) {
  const quality = link.fresh("quality");
  if (stage === "ended") {
    if (link.log("notices").some(({ code }) => code === "source"))
      return ["The source failed", "error"];
    return [session ? "Ended" : "The run has ended", ""];
  }
  if (!link.connected) return ["Not connected; trying again", "error"];
  if (stage === "connecting") return [session ? "Connecting" : "Waiting for a monitor", "warning"];
  if (!quality)
    return link.last("quality")
      ? ["No samples are arriving", "error"]
      : ["Waiting for samples", "warning"];
  if (stage === "fitting") return ["Fitting", ""];
  if (quality.paused) return ["Paused", "warning"];
  const alarm = quality.alarms?.length > 0;
  if (quality.baseline_left > 0)
    return [`Baseline: ${Math.ceil(quality.baseline_left)} s to go`, alarm ? "error" : "warning"];
  if (alarm) return ["Needs attention", "error"];
  if (quality.baseline_waiting) return ["The baseline needs more clean signal", "warning"];
  return ["Running", "good"];
}

const recorderFails = (link) => link.meta.recording && link.last("quality")?.recorded === null;

function recordingOf(stage, link, session) {
  if (stage === "connecting" && (!session || session.state === "recording")) return ["", ""];
  if (stage !== "running" || link.meta.recording === false) return ["Not recording", ""];
  if (!link.connected || !link.meta.recording) return ["Recording status unknown", "warning"];
  if (recorderFails(link)) return ["Not recording", "error"];
  const recorded = link.last("quality")?.recorded;
  if (recorded == null || link.age("quality") > link.meta.settings.hop + SILENT)
    return ["No signal to record", "warning"];
  return [`Recording ${clock(recorded)}`, "recording"];
}

function lostServer(stage, { value: session, refused }) {
  if (refused) return "The app was started again. Go on in the page that it has just opened.";
  if (!session)
    return "The dashboard cannot be reached. If the monitor still runs, any recording goes on.";
  const recording =
    stage === "running" ? "The recording goes on without it, but not the feedback. " : "";
  return `The app has stopped. ${recording}Start the app again to carry on.`;
}

function alarmsOf(stage, link, session) {
  if (stage === "ended") return [];
  if (!link.connected && link.lost) return [lostServer(stage, session)];
  if (stage === "connecting") return [];
  const alarms = [...(link.fresh("quality")?.alarms ?? [])];
  if (link.last("quality") && link.age("quality") > link.meta.settings.hop + SILENT)
    alarms.push(
      session.value
        ? "No signal is arriving. Check that the headset is on and in reach. The session goes on when it is back."
        : "No signal is arriving. Check the headset, and that the monitor is still running.",
    );
  if (stage === "running" && recorderFails(link)) {
    const why = link.log("notices").findLast(({ code }) => code === "recording")?.text;
    alarms.unshift(`The recording is failing. ${why ?? "Check that the disk has room."}`);
  }
  return alarms;
}

/** An alarm that stays is left alone, so that a screen reader says it once. */
function drawAlarms(alarms) {
  const shown = [...byId("alarms").children];
  for (const line of shown) if (!alarms.includes(line.textContent)) line.remove();
  for (const text of alarms)
    if (!shown.some((line) => line.textContent === text)) byId("alarms").append(make("p", text));
}

export function drawHeader(stage, link, session) {
  const { value } = session;
  drawAlarms(alarmsOf(stage, link, session));
  const [state, tone] = stateOf(stage, link, value);
  write("state", state, `badge ${tone}`);
  const [recording, look] = recordingOf(stage, link, value);
  write("recording", recording, `badge ${look}`);
  write("client", value?.client.name ?? "rtmon");

  const meta = stage === "connecting" ? null : link.meta;
  const signal = meta && `${meta.channels.length} channels at ${Number(meta.rate.toFixed(2))} Hz`;
  const facts = !value || link.details ? [meta?.source, meta?.device, signal] : [];
  write("source", [value?.title, ...facts].filter(Boolean).join(" · "));
  // While it records, the recorded time is the clock.
  write("clock", stage === "running" && look !== "recording" ? clock(link.time) : "");
  byId("simulated").hidden = !(value?.simulated || meta?.simulated);
  byId("blinded").hidden = !meta?.blinded;
}
