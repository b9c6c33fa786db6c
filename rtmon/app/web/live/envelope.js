// A slew-limited envelope from 0 to 1, for light and sound. Each new value lays out its whole
// future: a ramp to the value, a hold, and a slow fall. So it needs no timer, and stays smooth if
// values stop coming or the page is in the background.

import { now } from "../common/timers.js";

const HOLD = 3; // seconds
const FALL = 0.08; // of the whole range, each second

export class Envelope {
  #points = [[0, 0]];
  #since = 0;
  #outputs = [];

  /** The future, as [seconds from now, value], with straight lines between the points. */
  get future() {
    const elapsed = now() - this.#since;
    const next = this.#points.findIndex(([time]) => time > elapsed);
    if (next < 0) return [[0, 0]];
    const [[t0, v0], [t1, v1]] = this.#points.slice(next - 1);
    const ahead = this.#points.slice(next).map(([time, value]) => [time - elapsed, value]);
    return [[0, v0 + ((v1 - v0) * (elapsed - t0)) / (t1 - t0)], ...ahead];
  }

  get value() {
    return this.future[0][1];
  }

  /** Move to `target` by `rate` a second. The next value is due within `hop` seconds. */
  follow(target, rate, hop) {
    const from = this.value;
    const reached = Math.abs(target - from) / rate;
    const held = Math.max(reached, hop + HOLD);
    this.#since = now();
    this.#points = [
      [0, from],
      [reached, target],
      [held, target],
      [held + target / FALL, 0],
    ];
    for (const output of this.#outputs) output(this.#points);
  }

  #attach(output) {
    this.#outputs.push(output);
    output(this.future);
  }

  /** Drive a CSS `property` of `element`, from `low` at 0 to `high` at 1. */
  animate(element, property, low = 0, high = 1) {
    let animation;
    this.#attach((points) => {
      const seconds = points.at(-1)[0];
      const frames = points.map(([time, value]) => ({
        [property]: low + (high - low) * value,
        offset: seconds ? time / seconds : 1,
      }));
      animation?.cancel();
      animation = element.animate(frames, { duration: 1000 * seconds, fill: "both" });
      animation.startTime = performance.now(); // By default it would wait for the next frame.
    });
  }

  /** Drive a Web Audio gain `node`, from `low` at 0 to `high` at 1. Returns the node. */
  amplify(node, low = 0, high = 1) {
    const { gain, context } = node;
    gain.value = low + (high - low) * this.value;
    this.#attach((points) => {
      const [start, present] = [context.currentTime, gain.value];
      gain.cancelScheduledValues(0).setValueAtTime(present, start);
      for (const [time, value] of points.slice(1))
        gain.linearRampToValueAtTime(low + (high - low) * value, start + Math.max(time, 0.02));
    });
    return node;
  }
}
