// What the run is, and whether it is alive.

import { byId, write } from "./dom.js";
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
  if (quality.baseline_left > 0)
    return [`Baseline: ${Math.ceil(quality.baseline_left)} s to go`, "warning"];
  if (quality.baseline_waiting) return ["The baseline needs more clean signal", "warning"];
  return ["Running", "good"];
}

export function drawHeader(link) {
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
