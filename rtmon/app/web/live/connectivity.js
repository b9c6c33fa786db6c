// The strongest links between electrodes, in one band.

import { COLOURS, line } from "./canvas.js";
import { byId, offer, write } from "../common/dom.js";
import { beginHead, disc, PLACES, sitesOf } from "./head.js";

const CAVEATS = {
  wpli: "Four seconds of noise give some links too.",
  plv: "Neighbours lock by conduction alone.",
};
const REPAIRED = "Repaired channels are left out.";

export function connectivity(link) {
  const { channels, bands } = link.meta;
  const sites = sitesOf(channels);
  const offered = ["delta", "theta", "alpha", "beta", "gamma"].filter((band) => band in bands);
  offer(
    byId("link-band"),
    offered.map((band) => [band, band]),
    "alpha" in bands ? "alpha" : offered[0],
  );

  return () => {
    const { pen, at, outline } = beginHead(byId("links"));
    const measure = byId("measure").value;
    const links = link.fresh("maps", 1)?.links[measure][byId("link-band").value] ?? [];
    outline();
    for (const [a, b, value] of links.toReversed()) {
      pen.globalAlpha = 0.15 + 0.8 * value;
      line(
        pen,
        [a, b].map((i) => at(PLACES.get(channels[i]))),
        COLOURS.accent,
        0.5 + 1.6 * value ** 2,
      );
    }
    pen.globalAlpha = 1;
    for (const site of sites)
      disc(pen, at(site.place), 1.8, links.length ? COLOURS.ink : COLOURS.absent);
    const range = [links.at(-1), links[0]].map((each) => each?.[2].toFixed(2)).join(" to ");
    write(
      byId("link-note"),
      links.length
        ? `The ${links.length} strongest pairs, ${range}. ${CAVEATS[measure]} ${REPAIRED}`
        : link.fresh("maps", 1)
          ? `No clean pair. ${REPAIRED}`
          : "No data",
    );
  };
}
