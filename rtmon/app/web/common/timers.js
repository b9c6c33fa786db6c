// The page's own clock, and waiting on it.

export const now = () => performance.now() / 1000;
export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Call `step` now, and again `ms` after each call ends, until `signal` aborts or it gives false. */
export async function repeat(signal, ms, step) {
  while (!signal.aborted && (await step().catch(() => true)) !== false) await sleep(ms);
}
