// The rating pad: valence from left to right and arousal from bottom to top, each from -1 to 1.

import { clamp } from "../common/axes.js";
import { byId, write } from "../common/dom.js";
import { sleep } from "../common/timers.js";

const KEYS = {
  ArrowLeft: [-0.1, 0],
  ArrowRight: [0.1, 0],
  ArrowDown: [0, -0.1],
  ArrowUp: [0, 0.1],
};
const BETWEEN_MS = 250;

/** Returns the function that clears the pad. */
export function ratingPad(link) {
  const pad = byId("pad");
  const dot = pad.querySelector("i");
  let [point, unsent, sending] = [[0, 0], false, false];

  // A moving hand is sampled a few times a second, and where it comes to rest is always sent.
  async function send() {
    sending = true;
    while (unsent) {
      unsent = false;
      const values = { valence: point[0], arousal: point[1] };
      const reply = await link.command({ command: "rating", values });
      pad.classList.toggle("unsent", !reply.ok);
      if (reply.ok) write("rated", "Noted. Move it whenever that changes.", "");
      else write("rated", `Not noted. ${reply.error}`, "warning");
      await sleep(BETWEEN_MS);
    }
    sending = false;
  }

  function move(...to) {
    point = to.map((value) => Math.round(100 * clamp(value, -1, 1)) / 100);
    Object.assign(dot.style, { left: `${50 + 50 * point[0]}%`, top: `${50 - 50 * point[1]}%` });
    dot.hidden = false;
    unsent = true;
    if (!sending) send();
  }

  function follow({ clientX, clientY, pointerId }) {
    if (!pad.hasPointerCapture(pointerId)) return;
    const box = pad.getBoundingClientRect();
    move((2 * (clientX - box.left)) / box.width - 1, 1 - (2 * (clientY - box.top)) / box.height);
  }

  pad.onpointerdown = (event) => {
    pad.setPointerCapture(event.pointerId);
    follow(event);
  };
  pad.onpointermove = follow;
  addEventListener("keydown", (event) => {
    const step = KEYS[event.key];
    if (!step || byId("rating").hidden) return;
    event.preventDefault();
    move(point[0] + step[0], point[1] + step[1]);
  });

  const invitation = byId("rated").textContent;
  return () => {
    [point, unsent, dot.hidden] = [[0, 0], false, true];
    write("rated", invitation, "");
  };
}
