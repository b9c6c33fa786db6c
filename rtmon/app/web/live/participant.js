// The participant's page: a light, music or a video that follows the level, and a few words.

import { byId, write } from "../common/dom.js";
import { capital, clock } from "../common/format.js";
import { sleep } from "../common/timers.js";
import { Envelope } from "./envelope.js";
import { Link } from "./link.js";
import { ratingPad } from "./pad.js";
import { Playlist } from "./playlist.js";
import { Session, windows } from "./session.js";
import { Sound } from "./sound.js";

// The fastest change of each envelope, in whole ranges a second.
const EYES_OPEN = { training: 1, level: 1.5, volume: 0.5, reward: 3 };
const EYES_CLOSED = { training: 0.25, level: 0.35, volume: 0.25, reward: 0.6 };
const ENDED = { state: "done" };
const DIMMEST = 0.12;

const envelopes = Object.fromEntries(Object.keys(EYES_OPEN).map((name) => [name, new Envelope()]));
envelopes.training.animate(byId("display"), "opacity");
envelopes.level.animate(byId("light"), "scale", 0.4, 1.6);
envelopes.reward.animate(byId("light").firstChild, "opacity");
envelopes.volume.animate(byId("media"), "opacity", DIMMEST, 1);

const session = new Session();
const sound = new Sound(envelopes, byId("media"));
const playlist = new Playlist(byId("media"), () => {
  sound.use(playlist.kind);
  byId("stage").dataset.kind = playlist.kind;
});
let [run, prompted, followed, toldAt] = [null, null, null, -Infinity];

const eyesClosed = () => link.meta?.protocol?.eyes_closed || session.kind.eyes_closed;

/** The prompt, and a line of small print. */
function wordsOf(quality, feedback) {
  if (link.meta?.waiting) return ["We will begin shortly.", playlist.trouble];
  if (link.last("ended")) return ["Finished. Thank you.", ""];
  if (!quality)
    return [link.last("quality") ? "One moment, please." : "We will begin shortly.", ""];
  if (quality.paused) return ["Paused", ""];
  const idle = quality.baseline_left > 0 ? "Sit still and relax." : "Make yourself comfortable.";
  // A dashboard that joins late has not heard the prompt.
  const prompt = link.last("prompt")?.text ?? (feedback ? capital(feedback.state) : idle);
  const left = feedback
    ? ["baseline", "rest"].includes(feedback.state) && feedback.left
    : !link.last("prompt") && quality.baseline_left;
  // A protocol's prompt for training speaks of the light or the hum.
  const own = feedback?.state === "training" && playlist.kind === "music" && !eyesClosed();
  return [own ? "Let the music grow." : prompt, left ? clock(Math.ceil(left)) : playlist.trouble];
}

/** Without a level the envelopes are left alone, and so they hold and then fall slowly. */
function follow(feedback) {
  const rates = eyesClosed() ? EYES_CLOSED : EYES_OPEN;
  const targets = { training: Number(feedback.state === "training") };
  const { level, reward } = feedback;
  if (level != null) Object.assign(targets, { level, volume: level, reward: Number(reward) });
  for (const [name, target] of Object.entries(targets))
    envelopes[name].follow(target, rates[name], link.meta.settings.hop);
  byId("stage").dataset.sample = feedback.sample;
}

function onUpdate() {
  const feedback = link.fresh("feedback");
  const news = link.last("ended") ? ENDED : feedback;
  if (news && news !== followed) follow(news);
  followed = news;
  const shown = feedback?.state === "training" || envelopes.training.value > 0;
  byId("stage").classList.toggle("training", shown);
  playlist.run(shown && (sound.on || playlist.kind === "video"));

  const [prompt, hint] = wordsOf(link.fresh("quality"), feedback);
  write("prompt", prompt);
  write("hint", hint);
  const needed = link.meta?.waiting || eyesClosed() || playlist.kind === "music";
  byId("ask").hidden = sound.on || !link.meta?.protocol || !needed || Boolean(link.last("ended"));
  const cue = link.last("ended") ? "ended" : link.last("prompt")?.sample;
  if (cue !== undefined && cue !== prompted) sound.chime();
  prompted = cue ?? prompted;
  if (performance.now() - toldAt < 500) return;
  toldAt = performance.now();
  windows.postMessage({ sound: sound.on, trouble: playlist.trouble });
}

async function onRun() {
  const { meta } = link;
  if (run !== meta.run) clearPad();
  run = meta.run;
  byId("simulated").hidden = !meta.simulated;
  while (!(await session.refresh()) && link.meta === meta) await sleep(1000);
  const [feedback, { excerpts }] = [session.value?.feedback, session.kind];
  if (session.value) playlist.use(feedback?.kind ?? "light", feedback?.urls ?? []);
  byId("choose").hidden = Boolean(session.value) || !meta.protocol;
  // A calibration has ratings of its own, which the pad's would be mistaken for.
  byId("rate").disabled = excerpts;
  byId("rate").hidden = Boolean(eyesClosed()) || excerpts;
  if (excerpts) showPad(false);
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
byId("sound").onclick = byId("allow").onclick = () => {
  sound.toggle();
  byId("sound").ariaPressed = `${sound.on}`;
  onUpdate();
};
byId("choose").onclick = () => byId("files").click();
byId("files").onchange = () => {
  const files = [...byId("files").files];
  if (!files.length) return;
  const kind = files.some(({ type }) => type.startsWith("video/")) ? "video" : "music";
  playlist.use(kind, files.map(URL.createObjectURL));
};
addEventListener("keydown", ({ key, ctrlKey, metaKey, altKey, repeat }) => {
  const button = { s: "sound", r: "rate", f: "full" }[key.toLowerCase()];
  if (button && !(ctrlKey || metaKey || altKey || repeat)) byId(button).click();
});
