// The phases of a hypnosis session and the ratings of depth: a button and a key for each.

import { byId, element, fill, write } from "../common/dom.js";
import { PHASES } from "../common/facts.js";
import { capital, clock } from "../common/format.js";
import { sendCommand } from "./controls.js";

const SECOND_DIGIT_MS = 700; // A 1 waits so long, since it may be the start of a 10.

const typing = () => document.activeElement.matches("input, select, textarea");

function button(text, key, onclick) {
  const hint = key !== text && element("kbd", { ariaHidden: true }, key);
  return element("button", { onclick, ariaKeyShortcuts: key }, text, hint);
}

export function hypnosis(link, { depthModel }) {
  document.onkeydown = null;
  if (!depthModel || link.meta.waiting) return () => {};
  const rate = (depth) =>
    sendCommand(link, { command: "rating", values: { depth } }, `Depth rated ${depth}.`);
  const phases = PHASES.map((text) =>
    button(capital(text), text[0].toUpperCase(), () =>
      sendCommand(link, { command: "marker", text }, `${capital(text)} is marked.`),
    ),
  );
  const ratings = Array.from({ length: 11 }, (_, depth) => {
    const made = button(`${depth}`, depth < 10 ? `${depth}` : "T", () => rate(depth));
    return Object.assign(made, { ariaLabel: `Rate depth ${depth}` });
  });
  fill("phases", phases);
  fill("ratings", ratings);

  let pendingOne = null;
  document.onkeydown = (event) => {
    const { key, ctrlKey, metaKey, altKey, repeat } = event;
    if (typing()) return void (key === "Escape" && byId("panels").focus());
    if (ctrlKey || metaKey || altKey || repeat || byId("confirm").open) return;
    const pressed = [...phases, ...ratings].find((b) => b.ariaKeyShortcuts === key.toUpperCase());
    if (!pressed || pressed.matches(":disabled")) return;
    event.preventDefault();
    const afterOne = pendingOne !== null;
    clearTimeout(pendingOne);
    pendingOne = null;
    if (afterOne && key === "0") return void rate(10);
    if (afterOne) rate(1);
    if (key !== "1") return pressed.click();
    pendingOne = setTimeout(() => {
      pendingOne = null;
      rate(1);
    }, SECOND_DIGIT_MS);
  };

  return () => {
    const phase = link.last("timeline").phases.at(-1)?.text;
    for (const [i, each] of phases.entries()) each.ariaPressed = `${PHASES[i] === phase}`;
    const last = link.last("timeline").ratings.at(-1);
    write("rated", last ? `Last rated ${last[1]}, at ${clock(last[0])}` : "Not rated yet");
    if (typing()) write("keys", "The keys are off while you type. Press Esc.", "note warning");
    else write("keys", "0 is wide awake, 10 the deepest.", "note");
    byId("hypnosis").disabled = !link.commandable;
  };
}
