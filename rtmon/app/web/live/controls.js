// The operator's commands.

import { byId, offer, write } from "../common/dom.js";
import { ruleTitle } from "./words.js";

const DONE_MS = 4000;
let fading;

/** Send a command, and say `done` or why it failed. Resolves to whether it was carried out. */
export async function sendCommand(link, command, done) {
  const reply = await link.command(command);
  clearTimeout(fading);
  write("reply", reply.ok ? done : reply.error, reply.ok ? "good" : "error");
  if (reply.ok) fading = setTimeout(() => write("reply", ""), DONE_MS);
  return reply.ok;
}

export function controls(link, { noun }) {
  const { channels, protocol, control, run } = link.meta;
  const dialog = byId("confirm");
  const send = (command, done) => sendCommand(link, command, done);

  function confirm(question, consequence, answer, act) {
    write(dialog.querySelector("h2"), question);
    write(dialog.querySelector("p"), consequence);
    write("confirm-yes", answer);
    byId("confirm-no").onclick = () => dialog.close();
    byId("confirm-yes").onclick = () => {
      dialog.close();
      if (link.meta.run === run) act();
    };
    dialog.showModal();
  }

  const paused = () => link.last("quality")?.paused ?? link.last("feedback")?.state === "paused";

  const excluded = () => link.last("quality")?.channels[byId("channel").value] === "excluded";

  dialog.close();
  write("reply", control ? "" : "This run takes no commands.", "");
  byId("threshold").hidden = !protocol;
  const rules = Object.keys(protocol?.rules ?? {}).map((name) => [name, ruleTitle(protocol, name)]);
  offer("rule", rules);
  byId("rule").hidden = rules.length < 2;
  offer("channel", channels);

  byId("exclusion").onsubmit = (event) => {
    event.preventDefault();
    const channel = byId("channel").value;
    if (excluded()) send({ command: "restore", channel }, `${channel} is restored.`);
    else send({ command: "exclude", channel }, `${channel} is excluded.`);
  };
  byId("mark").onsubmit = async (event) => {
    event.preventDefault();
    byId("mark").querySelector("button").focus(); // Out of the field, the shortcuts work again.
    await send({ command: "marker", text: byId("marker").value }, "Marked.");
  };
  byId("marker").onfocus = () => byId("marker").select();
  byId("threshold").onsubmit = (event) => {
    event.preventDefault();
    const [kind, number] = [byId("threshold-kind").value, byId("threshold-value").valueAsNumber];
    const setting = { [kind]: kind === "rate" ? number / 100 : number };
    send({ command: "threshold", rule: byId("rule").value, ...setting }, "Threshold set.");
  };
  function resetThreshold() {
    const rate = byId("threshold-kind").value === "rate";
    Object.assign(byId("threshold-value"), { min: rate ? 2 : "", max: rate ? 98 : "", value: "" });
  }
  byId("threshold-kind").onchange = resetThreshold;
  resetThreshold();
  byId("pause").onclick = () =>
    paused() ? send({ command: "resume" }, "Resumed.") : send({ command: "pause" }, "Paused.");
  byId("restart").onclick = () =>
    confirm(
      "Measure a new baseline?",
      "The present one is forgotten, and estimates wait for the new one.",
      "Restart baseline",
      () => send({ command: "restart_baseline" }, "The baseline starts again."),
    );
  byId("stop").onclick = () =>
    confirm(
      `Stop the ${noun}?`,
      `It cannot be resumed.${link.meta.recording ? " The recording is closed and kept." : ""}`,
      `Stop the ${noun}`,
      () => send({ command: "stop" }, "Stopping."),
    );

  return () => {
    byId("controls").disabled = !link.commandable;
    byId("pause").hidden = !(protocol || paused() || link.last("quality")?.baseline_left > 0);
    byId("exclude").disabled = byId("channel").disabled = byId("controls").disabled;
    write("exclude", excluded() ? "Restore" : "Exclude");
    write("pause", paused() ? "Resume" : "Pause");
  };
}
