// Opening the participant's window from the operator's page, and whether it can give feedback.

import { byId, write } from "../common/dom.js";
import { windows } from "./session.js";

const GONE_MS = 4000;
let heard = { at: -Infinity };

windows.onmessage = ({ data }) => (heard = { ...data, at: performance.now() });

byId("open-participant").onclick = () => {
  // Loading it again would turn its sound off.
  const opened = open("", "rtmon-participant", "popup,width=960,height=640");
  if (opened && opened.location.pathname !== "/participant") opened.location = "/participant";
  opened?.focus();
};

function wordsOf(needsSound) {
  if (performance.now() - heard.at > GONE_MS)
    return "The feedback plays in the participant's window. Open it at the top right.";
  if (heard.trouble) return heard.trouble;
  return needsSound && !heard.sound
    ? "The sound is off. Turn it on in the participant's window."
    : "";
}

export function participantWindow(link, { session }) {
  const { protocol } = link.meta;
  const needsSound = protocol?.eyes_closed || session?.feedback?.kind === "music";

  return () => {
    const words = protocol && !link.last("ended") ? wordsOf(needsSound) : "";
    for (const line of document.querySelectorAll(".participant-state")) write(line, words);
  };
}
