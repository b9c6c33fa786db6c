// The strongest links between electrodes, in one band.

import { byId, offer, write } from "../common/dom.js";
import { COLOURS, line } from "./canvas.js";
import { beginHead, disc, PLACES, sitesOf } from "./head.js";
import { bandsOf } from "./words.js";

const CAVEATS = {
  wpli: "Four seconds of noise give some links too.",
  plv: "Neighbours lock by conduction alone.",
};
const REPAIRED = "Artefacts are left out, not repaired.";

export function connectivity(link) {
  const { channels } = link.meta;
  const sites = sitesOf(channels);
  offer("link-band", bandsOf(link.meta), [byId("link-band").value, "alpha"]);

  return () => {
    const { pen, at, outline } = beginHead(byId("links"));
    const measure = byId("measure").value;
    const maps = link.fresh("maps", 1);
    const links = maps?.links[measure][byId("link-band").value] ?? [];
    outline();
    for (const [a, b, value] of links.toReversed()) {
      pen.globalAlpha = 0.15 + 0.8 * value;
      const ends = [a, b].map((i) => at(PLACES.get(channels[i])));
      line(pen, ends, COLOURS.accent, 0.5 + 1.6 * value ** 2);
    }
    pen.globalAlpha = 1;
    for (const site of sites)
      disc(pen, at(site.place), 1.8, links.length ? COLOURS.ink : COLOURS.absent);
    const range = [links.at(-1), links[0]].map((each) => each?.[2].toFixed(2)).join(" to ");
    const strongest = `The ${links.length} strongest pairs, ${range}. ${CAVEATS[measure]}`;
    const note = `${links.length ? strongest : "No clean pair."} ${REPAIRED}`;
    write("link-note", maps ? note : "No data");
  };
}
