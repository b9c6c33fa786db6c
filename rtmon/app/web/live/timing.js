// How late the values are, and how much of the signal was lost.

import { byId, fill, make, write } from "../common/dom.js";

const seconds = (value) => `${value.toFixed(2)} s`;
const stem = (path) => path.replace(/^.*[\\/]/s, "").replace(/\.[^.]*$/, "");

export function timing(link) {
  const { band_delays: bands, delays = {}, settings, protocol, rate } = link.meta;
  const entry = ([band, delay]) =>
    make("div", make("dt", band), make("dd", seconds(delay + settings.window / 2)));
  fill("delays", Object.entries(bands).slice(0, 10).map(entry));
  const rewards = Object.values(protocol?.rules ?? {}).filter((rule) => rule.role === "reward");
  const each = rewards.map(
    (rule, i) => delays[rule.estimate ? `estimate.${stem(rule.estimate)}` : `rule/${i}`],
  );
  const known = each.length && each.every(Number.isFinite);
  byId("feedback-delay").hidden = !known;
  if (known) write(byId("feedback-delay").lastChild, seconds(Math.max(...each)));

  return () => {
    const lost = link.last("lost");
    if (lost) write("gaps", `${lost.gaps}, ${seconds(lost.samples / rate)} lost`, "warning");
    else write("gaps", "none seen", "");
  };
}
