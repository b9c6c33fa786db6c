// The participant's page: one light, a few words, and sound.

import { byId, write } from "./dom.js";
import { Link } from "./link.js";
import { ratingPad } from "./pad.js";
import { Sound } from "./sound.js";
import { capital, clock } from "./words.js";

const sound = new Sound();
let [run, prompted] = [null, null];

/** The prompt, and a line of small print. */
function wordsOf(quality, feedback) {
  if (link.last("ended")) return ["Finished. Thank you.", ""];
  if (!quality)
    return [link.last("quality") ? "One moment, please." : "We will begin shortly.", ""];
  const baseline = quality.baseline_left > 0;
  // A dashboard that joins late has not heard the prompt.
  const fallback = feedback
    ? capital(feedback.state)
    : baseline
      ? "Sit still and relax."
      : "Make yourself comfortable.";
  const prompt = link.last("prompt")?.text ?? fallback;
  if (link.meta.protocol?.eyes_closed && !sound.on)
    return [prompt, "Press S for sound before you close your eyes."];
  const left = feedback
    ? ["baseline", "rest"].includes(feedback.state) && feedback.left
    : !link.last("prompt") && quality.baseline_left;
  return [prompt, left ? clock(Math.ceil(left)) : ""];
}

function onUpdate() {
  const feedback = link.fresh("feedback");
  const [level, reward] = [feedback?.level ?? null, Boolean(feedback?.reward)];
  const { classList, style } = byId("stage");
  classList.toggle("training", feedback?.state === "training");
  classList.toggle("lit", level !== null);
  classList.toggle("rewarded", reward);
  if (level !== null) style.setProperty("--level", level);
  sound.play(level, reward, (link.meta?.settings.hop ?? 0) + 1);

  const [prompt, hint] = wordsOf(link.fresh("quality"), feedback);
  write(byId("prompt"), prompt);
  write(byId("hint"), hint);
  const cue = link.last("ended") ? "ended" : link.last("prompt")?.seq;
  if (cue !== undefined && cue !== prompted) sound.chime();
  prompted = cue;
}

function onRun() {
  byId("simulated").hidden = !link.meta.simulated;
  if (run !== link.meta.run) clearPad();
  run = link.meta.run;
}

function showPad(shown) {
  byId("rating").hidden = !shown;
  byId("rate").ariaPressed = shown;
  history.replaceState(null, "", shown ? "?pad" : location.pathname);
}

const link = new Link("participant", { onRun, onUpdate });
const clearPad = ratingPad(link);
setInterval(onUpdate, 250); // Values go stale when nothing comes.
showPad(new URLSearchParams(location.search).has("pad"));

byId("rate").onclick = () => showPad(byId("rating").hidden);
byId("full").onclick = () =>
  document.fullscreenElement
    ? document.exitFullscreen()
    : document.documentElement.requestFullscreen();
byId("sound").onclick = () => {
  sound.toggle();
  byId("sound").ariaPressed = sound.on;
};
addEventListener("keydown", ({ key, ctrlKey, metaKey, altKey, repeat }) => {
  const button = { s: "sound", r: "rate", f: "full" }[key.toLowerCase()];
  if (button && !(ctrlKey || metaKey || altKey || repeat)) byId(button).click();
});
