// A valence calibration: the client's music is played and rated. The run's markers are its only
// memory, so after a reload it goes on where it was. An excerpt that was cut off is played again.

import { clamp } from "../common/axes.js";
import { byId, element, make, write } from "../common/dom.js";
import { clock, count } from "../common/format.js";
import { sendCommand } from "./controls.js";
import { durationOf, planOf, SKIPPED, WANTED } from "./excerpts.js";

const SILENCE_MS = 5000;
const ECHO_MS = 30000; // the longest wait for a command to come back as an event
const FADE = 0.5; // seconds
const SCALES = {
  valence: ["Very unpleasant", "Unpleasant", "Neutral", "Pleasant", "Very pleasant"],
  arousal: ["Very calm", "Calm", "In between", "Excited", "Very excited"],
};

for (const [name, words] of Object.entries(SCALES)) {
  const radio = (value) => element("input", { type: "radio", name, value, required: true });
  byId(name).append(...words.map((text, i) => make("label.choice", radio((i - 2) / 2), text)));
}

export class Calibration {
  #link;
  #session;
  #plan = null;
  #audio = new Audio();
  #playing = null;
  #dueAt = null; // when the silence is over
  #busy = false;
  #echo = null; // the progress before the last command, and how long to wait for it to change
  #trouble = ""; // why the music waits for a click
  #release = null; // set while this page is the one that plays
  #closed = false;

  constructor(link, session) {
    [this.#link, this.#session] = [link, session];
    navigator.locks.request("rtmon-calibration", () =>
      this.#closed ? null : new Promise((release) => (this.#release = release)),
    );
    this.#load();
    this.#audio.onerror = () => this.#abandon("This excerpt could not be played.");
    this.#audio.ontimeupdate = this.#audio.onended = () => this.update();
    byId("play").onclick = () => {
      [this.#trouble, this.#dueAt] = ["", 0];
      this.update();
    };
    byId("skip").onclick = () => {
      if (this.#busy || this.#echo) return;
      this.#abandon();
      this.#send({ command: "marker", text: SKIPPED }, "Skipped.");
    };
    byId("feeling").onsubmit = async (event) => {
      event.preventDefault();
      if (this.#busy || this.#echo) return;
      const given = [...new FormData(byId("feeling"))].map(([name, value]) => [name, +value]);
      await this.#send({ command: "rating", values: Object.fromEntries(given) }, "Rating saved.");
    };
  }

  close() {
    this.#closed = true;
    this.#abandon();
    this.#release?.();
  }

  async #load() {
    const { music, id } = this.#session;
    const files = await Promise.all(music.map(async (url) => [url, await durationOf(url)]));
    const plan = planOf(files, id);
    this.#plan = plan;
    const minutes = Math.ceil(plan.reduce((sum, { seconds }) => sum + seconds + 15, 0) / 60);
    const unplayable = files.filter(([, duration]) => !duration).length;
    const facts = [
      `${count(plan.length, "excerpt")} of music, about ${minutes} min with the ratings.`,
      unplayable > 0 && `This browser cannot play ${unplayable} of the files.`,
      plan.length < WANTED && `A personal model is more likely with ${WANTED} or more.`,
    ];
    write("music-plan", facts.filter(Boolean).join(" "));
  }

  get #progress() {
    return this.#link.last("timeline").excerpts;
  }

  async #send(command, done = "") {
    const before = JSON.stringify(this.#progress);
    this.#busy = true;
    const ok = await sendCommand(this.#link, command, done);
    this.#echo = ok ? { before, until: performance.now() + ECHO_MS } : null;
    this.#busy = false;
    return ok;
  }

  #abandon(trouble = "") {
    this.#audio.pause();
    [this.#playing, this.#dueAt, this.#trouble] = [null, null, trouble];
  }

  async #play(excerpt, number) {
    this.#busy = true;
    Object.assign(this.#audio, { src: excerpt.url, currentTime: excerpt.start, volume: 0 });
    try {
      await this.#audio.play();
      this.#playing = excerpt;
      if (!(await this.#send({ command: "marker", text: `music ${number}` }))) this.#abandon();
    } catch ({ name }) {
      if (name === "NotAllowedError") this.#abandon("The browser needs a click before it plays.");
      else this.#abandon(name === "AbortError" ? "" : "This excerpt could not be played.");
    }
    this.#busy = false;
  }

  /** Fade in and out, and mark the end. Returns the seconds left. */
  #follow() {
    const played = this.#audio.currentTime - this.#playing.start;
    const left = this.#audio.ended ? 0 : Math.max(0, this.#playing.seconds - played);
    this.#audio.volume = clamp(Math.min(played, left) / FADE, 0, 1);
    // A headset's own button can pause the sound. What follows would be silence, marked as music.
    if (left && this.#audio.paused) this.#abandon("The music was paused.");
    else if (!left && !this.#busy && !this.#echo) {
      this.#abandon();
      this.#send({ command: "marker", text: "music end" });
    }
    return left;
  }

  /** Take the next step if it is due, and say where it stands. */
  #advance({ begun, done, step }) {
    const quality = this.#link.fresh("quality");
    const baseline = this.#link.last("baseline_left");
    const held = this.#link.last("quality")?.paused || baseline > 0;
    if (held && this.#playing) this.#abandon();
    if (!this.#release) return "The music plays in another tab.";
    if (!this.#plan) return "Reading the music.";
    if (!this.#plan.length)
      return "This browser can play none of the music. Stop, and add other files.";
    if (this.#playing) return `Listen to the music. ${clock(Math.ceil(this.#follow()))} left.`;
    if (step === "rating") return "How did that music make you feel?";
    if (!quality || held) {
      this.#dueAt = null;
      if (!quality) return "Waiting for the signal.";
      if (quality.paused) return "Paused.";
      return `Sit still and relax. The baseline takes ${clock(Math.ceil(baseline))} more.`;
    }
    const free = !this.#busy && !this.#echo;
    if (done >= this.#plan.length) {
      if (free) this.#send({ command: "stop" });
      return "That was the last one. Thank you.";
    }
    if (this.#trouble) return this.#trouble;
    if (free) this.#dueAt ??= performance.now() + SILENCE_MS;
    if (free && performance.now() >= this.#dueAt) this.#play(this.#plan[done], begun + 1);
    return "A moment of silence. Sit still.";
  }

  /** Call this often. It does not rely on the page being drawn. */
  update() {
    const { meta } = this.#link;
    if (this.#closed || !meta || meta.waiting || this.#link.last("ended")) return this.#abandon();
    const progress = this.#progress;
    const { before, until } = this.#echo ?? {};
    if (before !== JSON.stringify(progress) || performance.now() > until) this.#echo = null;
    write("music-step", this.#advance(progress));
    const total = this.#plan?.length ?? 0;
    write("music-count", total ? `Excerpt ${Math.min(progress.done + 1, total)} of ${total}` : "");
    Object.assign(byId("music-progress"), { max: total || 1, value: progress.done });
    byId("play").hidden = !this.#trouble;
    byId("skip").hidden = !(this.#trouble || this.#playing);
    const [form, asking] = [byId("feeling"), progress.step === "rating" && Boolean(this.#release)];
    if (form.hidden !== asking) return;
    form.hidden = !asking;
    form.reset();
    if (asking) form.querySelector("input").focus();
  }
}
