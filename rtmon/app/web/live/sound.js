// Feedback for closed eyes: a low hum that swells with the level and a chord on reward, or the
// person's music. A soft chime marks each prompt.

const HUM = [110, 165];
const CHORD = [220, 277.18, 329.63];
const QUIETEST = 0.1; // the music's gain at a level of 0
const SWITCH = 0.3; // seconds, the time constant of turning something on or off

export class Sound {
  on = false;
  #envelopes;
  #media;
  #context = null;
  #master = null;
  /** @type {Record<string, GainNode>} */
  #routes = {};
  #kind = "light";

  /** `envelopes` are `training`, `level`, `volume` and `reward`. `media` plays the files. */
  constructor(envelopes, media) {
    [this.#envelopes, this.#media] = [envelopes, media];
  }

  /** A browser allows sound only in answer to a click or a key. */
  toggle() {
    if (!this.#context) this.#build();
    this.on = !this.on;
    this.#fade(this.#master, this.on);
    this.chime();
  }

  /** Choose "light", "music" or "video". */
  use(kind) {
    this.#kind = kind;
    for (const [name, route] of Object.entries(this.#routes)) this.#fade(route, name === kind);
  }

  chime() {
    if (!this.on) return;
    const now = this.#context.currentTime;
    const voice = this.#voice([659.25, 987.77], 4);
    voice.connect(this.#master);
    voice.gain.setTargetAtTime(0.05, now, 0.1).setTargetAtTime(0, now + 0.3, 0.45);
  }

  #build() {
    const { training, level, volume, reward } = this.#envelopes;
    this.#context = new AudioContext();
    this.#master = this.#gain();
    this.#master.connect(this.#context.destination);
    const feedback = training.amplify(this.#gain());
    feedback.connect(this.#master);
    this.#routes = { light: this.#gain(), music: this.#gain(), video: this.#gain() };
    for (const route of Object.values(this.#routes)) route.connect(feedback);
    level.amplify(this.#voice(HUM), 0.02, 0.1).connect(this.#routes.light);
    reward.amplify(this.#voice(CHORD), 0, 0.07).connect(this.#routes.light);
    const file = this.#context.createMediaElementSource(this.#media);
    file.connect(volume.amplify(this.#gain(), QUIETEST, 1)).connect(this.#routes.music);
    file.connect(this.#routes.video); // A video dims, and its sound stays as it is.
    this.#media.muted = false;
    this.use(this.#kind);
  }

  #gain() {
    return new GainNode(this.#context, { gain: 0 });
  }

  #fade({ gain }, on) {
    gain.setTargetAtTime(Number(on), this.#context.currentTime, SWITCH);
  }

  #voice(pitches, seconds) {
    const volume = this.#gain();
    for (const frequency of pitches) {
      const tone = new OscillatorNode(this.#context, { frequency });
      tone.connect(volume);
      tone.start();
      if (seconds) tone.stop(this.#context.currentTime + seconds);
    }
    return volume;
  }
}
