// Feedback for closed eyes: a low hum that swells with the level, a chord on reward, and a chime
// at each prompt.

const HUM = [110, 165];
const CHORD = [220, 277.18, 329.63];
const GLIDE = 0.08; // seconds

export class Sound {
  #context = null;
  #voices = null;

  get on() {
    return this.#context !== null;
  }

  /** A browser allows sound only in answer to a click or a key. */
  toggle() {
    this.#context?.close();
    this.#context = this.on ? null : new AudioContext();
    if (!this.on) return;
    this.#voices = [HUM, CHORD].map((pitches) => this.#voice(pitches).gain);
    this.chime();
  }

  #voice(pitches, seconds) {
    const volume = new GainNode(this.#context, { gain: 0 });
    volume.connect(this.#context.destination);
    for (const frequency of pitches) {
      const tone = new OscillatorNode(this.#context, { frequency });
      tone.connect(volume);
      tone.start();
      if (seconds) tone.stop(this.#context.currentTime + seconds);
    }
    return volume;
  }

  /** Silence follows by itself after `lasting` seconds, even if the page is frozen. */
  play(level, reward, lasting) {
    if (!this.on) return;
    const now = this.#context.currentTime;
    [level === null ? 0 : 0.02 + 0.08 * level, reward ? 0.07 : 0].forEach((loudness, i) => {
      this.#voices[i].cancelScheduledValues(now).setTargetAtTime(loudness, now, GLIDE);
      this.#voices[i].setTargetAtTime(0, now + lasting, GLIDE);
    });
  }

  chime() {
    if (!this.on) return;
    const now = this.#context.currentTime;
    this.#voice([659.25, 987.77], 3)
      .gain.setTargetAtTime(0.08, now, 0.01)
      .setTargetAtTime(0, now + 0.06, 0.4);
  }
}
