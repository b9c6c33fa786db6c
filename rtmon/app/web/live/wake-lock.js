// A screen wake lock. Nobody touches the keyboard in a long session, and a laptop that went to
// sleep would end the feedback and leave a gap in the recording.

let held = null; // the request for the lock, until the lock is released

/** Call this often: the browser takes the lock back whenever the page is hidden. */
export function keepAwake(wanted) {
  if (wanted && !held && !document.hidden) {
    // A browser that refuses, as it may on a low battery, is not asked again.
    held = navigator.wakeLock?.request("screen").catch(() => null);
    held?.then((lock) => lock?.addEventListener("release", () => (held = null)));
  } else if (!wanted) held?.then((lock) => lock?.release());
}
