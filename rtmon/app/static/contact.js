// Each channel's quality: on the head, and in words for those that need attention.

import { COLOURS, label } from "./canvas.js";
import { byId, make, write } from "./dom.js";
import { beginHead, disc, distance, PLACES, sitesOf } from "./head.js";

const TONES = { ok: "good", line: "warning", artefact: "warning", "warm-up": "muted" };
const WORDS = {
  ok: "Good, not on the map",
  line: "Mains hum",
  "warm-up": "Settling",
  gap: "Samples lost",
  railed: "At the amplifier's limit",
  flat: "Flat",
  noisy: "Noisy",
  artefact: "Artefact",
  reference: "Bad reference",
};

export const toneOf = (state) => (state ? (TONES[state] ?? "error") : "absent");

export function contact(link) {
  const { channels } = link.meta;
  const sites = sitesOf(channels);
  const spacings = sites.flatMap((a, i) =>
    sites.slice(0, i).map((b) => distance(a.place, b.place)),
  );
  const size = spacings.reduce((least, each) => Math.min(least, 0.5 * each), 0.135);
  let listed = null;

  return () => {
    const states = link.fresh("quality")?.channels;
    const { pen, radius, at, outline } = beginHead(byId("contact"));
    outline();
    for (const { name, place } of sites) {
      const tone = toneOf(states?.[name]);
      const [across, point] = [Math.max(2, size * radius), at(place)];
      // Trouble is a solid disc and all else a ring, so that colour is not the only sign.
      const trouble = tone === "warning" || tone === "error";
      disc(pen, point, across, COLOURS[tone]);
      if (!trouble) disc(pen, point, across - 1.5, tone === "good" ? "#17352f" : COLOURS.panel);
      const colour = trouble ? COLOURS.panel : states ? COLOURS.ink : COLOURS.absent;
      if (across > 7)
        label(pen, name, point[0], point[1] + 0.5, { colour, size: Math.min(11, 0.88 * across) });
    }

    const groups = new Map();
    for (const name of states ? channels : []) {
      const state = states[name];
      if (state !== "ok" || !PLACES.has(name))
        groups.set(state, [...(groups.get(state) ?? []), name]);
    }
    const good = channels.filter((name) => states?.[name] === "ok").length;
    write(byId("contact-count"), states ? `${good} of ${channels.length} good` : "no signal");
    if (listed === (listed = JSON.stringify([...groups]))) return;
    byId("faults").replaceChildren(
      ...[...groups].map(([state, names]) => {
        const who = names.length === channels.length && names.length > 4 ? "all" : names.join(", ");
        return make("li", "", make("b", toneOf(state), `${WORDS[state] ?? state}: `), who);
      }),
    );
  };
}
