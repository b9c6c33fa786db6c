// Fitting the headset: what the session needs of it, and the button that starts.

import { byId, fill, make, write } from "../common/dom.js";
import { USABLE } from "./contact.js";
import { sendCommand } from "./controls.js";
import { goBack } from "./stage.js";
import { ruleTitle } from "./words.js";

function verdictOf(states, needed) {
  if (!states) return ["Waiting for the signal.", "warning"];
  const names = Object.keys(states).filter((name) => states[name] !== "excluded");
  if (names.some((name) => states[name] === "warm-up")) return ["The signal is settling.", ""];
  const bad = names.filter((name) => !USABLE.includes(states[name]));
  const grade = names.every((name) => states[name] === "ok") ? "good" : "usable";
  if (!bad.length) return [`The signal is ${grade}. Start when you are both ready.`, "good"];
  const missed = bad.filter((name) => needed.has(name));
  if (missed.length && missed.length <= 6)
    return [`The signal is poor at ${missed.join(", ")}, which the feedback uses.`, "error"];
  const count = bad.length === 1 ? "One electrode needs" : `${bad.length} electrodes need`;
  return [`${count} attention. You can start all the same.`, "warning"];
}

function ruleLine(protocol, name, { role, channels = [] }) {
  const title = ruleTitle(protocol, name);
  const does = role === "inhibit" ? "Stops the reward: " : "Rewarded: ";
  const named = channels.every((channel) => title.includes(channel));
  return make("li", does, make("b", title), named ? "" : `, from ${channels.join(", ")}`);
}

export function fit(link, { kind, session }) {
  const { protocol, waiting, settings } = link.meta;
  if (!waiting) return () => {};
  const rules = Object.entries(protocol?.rules ?? {});
  const needed = new Set(rules.flatMap(([, rule]) => rule.channels ?? []));
  const standIns = new Set(rules.flatMap(([, rule]) => rule.stand_in ?? []));
  const warnings = [...standIns].map((sentence) => make("li.warning", sentence));
  fill("uses", ...rules.map(([name, rule]) => ruleLine(protocol, name, rule)), warnings);
  const eyes = protocol?.eyes_closed || kind.eyes_closed ? ", with the eyes closed" : "";
  const seconds = Math.round(settings.baseline);
  write("first", `Start begins with a baseline: ${seconds} s of sitting still${eyes}.`);

  let starting = false;
  byId("start").onclick = async () => {
    if (starting) return;
    starting = true;
    starting = await sendCommand(link, { command: "start" }, "Starting.");
  };
  byId("back").onclick = () =>
    session ? goBack(session) : sendCommand(link, { command: "stop" }, "Stopping.");
  write("back", session ? "Back" : "Cancel");

  return () => {
    write("verdict", ...verdictOf(link.fresh("quality")?.channels, needed));
    byId("start").disabled = !link.commandable;
  };
}
