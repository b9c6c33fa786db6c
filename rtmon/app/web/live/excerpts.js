// The excerpts of a valence calibration: which are played, and in what order.

export const WANTED = 12;
export const SKIPPED = "excerpt skipped";
const [LONGEST, SHORTEST_FURTHER] = [60, 20]; // seconds

/** A file's length in seconds, or null if the browser cannot play it. */
export function durationOf(url) {
  return new Promise((resolve) => {
    const audio = Object.assign(new Audio(), { preload: "metadata", src: url });
    // A file that does not state its length is played for one excerpt at most.
    audio.onloadedmetadata = () =>
      resolve(Number.isFinite(audio.duration) ? audio.duration : LONGEST);
    audio.onerror = () => resolve(null);
  });
}

/** Excerpts `{url, start, seconds}` of `files`, each [url, duration]. A `seed` fixes the order. */
export function planOf(files, seed) {
  const excerptsAt = (start, least) =>
    files
      .filter(([, duration]) => duration - start > least)
      .map(([url, duration]) => ({ url, start, seconds: Math.min(LONGEST, duration - start) }));
  const plan = excerptsAt(0, 0);
  for (let start = LONGEST; plan.length < WANTED; start += LONGEST) {
    const further = excerptsAt(start, SHORTEST_FURTHER);
    if (!further.length) break;
    plan.push(...further.slice(0, WANTED - plan.length));
  }
  // Fisher and Yates's shuffle, on a linear congruential generator.
  let state = Math.imul(seed, 2654435761);
  for (let i = plan.length - 1; i > 0; i--) {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    const j = Math.floor((state / 2 ** 32) * (i + 1));
    [plan[i], plan[j]] = [plan[j], plan[i]];
  }
  return plan;
}
