// What the run is, and whether it is alive.

import { byId, make, write } from "./dom.js";
import { clock } from "./words.js";

function stateOf(link) {
  const quality = link.fresh("quality");
  if (link.last("ended")) {
    const failed = link.log("events").some((event) => event.code === "source");
    return failed ? ["The source failed", "error"] : ["The run has ended", ""];
  }
  if (!link.connected) return ["Not connected; trying again", "error"];
  if (!link.meta) return ["Waiting for a monitor", "warning"];
  if (!quality)
    return link.last("quality")
      ? ["No samples are arriving", "error"]
      : ["Waiting for samples", "warning"];
  const alarm = quality.alarms?.length > 0;
  if (quality.baseline_left > 0)
    return [`Baseline: ${Math.ceil(quality.baseline_left)} s to go`, alarm ? "error" : "warning"];
  if (alarm) return ["Needs attention", "error"];
  if (quality.baseline_waiting) return ["The baseline needs more clean signal", "warning"];
  return ["Running", "good"];
}

/** An alarm that stays is left alone, so that a screen reader says it once. */
function drawAlarms(alarms) {
  const shown = [...byId("alarms").children];
  for (const line of shown) if (!alarms.includes(line.textContent)) line.remove();
  for (const text of alarms)
    if (!shown.some((line) => line.textContent === text))
      byId("alarms").append(make("p", "", text));
}

export function drawHeader(link) {
  drawAlarms(link.fresh("quality")?.alarms ?? []);
  const [state, tone] = stateOf(link);
  write(byId("state"), state, `badge ${tone}`);
  if (!link.meta) return;
  const { source, device, channels, rate, simulated, blinded } = link.meta;
  const facts = [source, device, `${channels.length} channels at ${Number(rate.toFixed(2))} Hz`];
  write(byId("source"), facts.filter(Boolean).join(" · "));
  write(byId("clock"), clock(link.time));
  byId("simulated").hidden = !simulated;
  byId("blinded").hidden = !blinded;
}
