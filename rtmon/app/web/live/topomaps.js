// Band power over the scalp. It is interpolated between electrodes, and fades out beyond them.

import { clamp } from "../common/axes.js";
import { element, fill, make, write } from "../common/dom.js";
import { ABSENT, figure } from "../common/format.js";
import { COLOURS } from "./canvas.js";
import { beginHead, disc, distance, sitesOf } from "./head.js";
import { bandsOf } from "./words.js";

const SIDE = 40; // cells across the head
const [REACH, BLUR] = [0.5, 0.28]; // of its radius
const LEAST_SPAN = Math.log(2); // A narrower range would make noise look like a pattern.
const RAMP = [
  [38, 44, 104],
  [40, 104, 150],
  [54, 164, 160],
  [146, 210, 130],
  [250, 238, 150],
];

function colourOf(share) {
  const at = clamp(share, 0, 0.999) * (RAMP.length - 1);
  const [from, to] = RAMP.slice(Math.floor(at));
  return from.map((part, i) => part + (to[i] - part) * (at % 1));
}

/** The widest angle around `centre` with no site in it. It is under π if sites surround it. */
function widestGap(centre, sites) {
  const angles = sites.map(({ place }) => Math.atan2(place[1] - centre[1], place[0] - centre[0]));
  angles.sort((a, b) => a - b);
  return Math.max(...angles.map((at, i) => (angles[i + 1] ?? angles[0] + 2 * Math.PI) - at));
}

/** For each cell, its opacity, and its nearest sites with their Gaussian weights. */
function cellsOf(sites) {
  return Array.from({ length: SIDE * SIDE }, (_, cell) => {
    const place = [
      (2 * (cell % SIDE) + 1) / SIDE - 1,
      1 - (2 * Math.floor(cell / SIDE) + 1) / SIDE,
    ];
    const away = sites.map((site, i) => ({ i, far: distance(place, site.place) }));
    const nearest = away.sort((a, b) => a.far - b.far).slice(0, 10);
    const near = nearest.map((each) => ({ ...each, weight: Math.exp(-((each.far / BLUR) ** 2)) }));
    const surrounded = 1000 * (Math.PI + 0.25 - widestGap(place, sites));
    return { near, opacity: Math.max(2000 * (REACH - near[0]?.far), surrounded) };
  });
}

function paint(cells, values) {
  const logs = values.filter(Boolean).map(Math.log);
  const [low, high] = [Math.min(...logs), Math.max(...logs)];
  const span = Math.max(high - low, LEAST_SPAN);
  const shares = values.map((value) =>
    value ? 0.5 + (Math.log(value) - (low + high) / 2) / span : null,
  );
  const image = new ImageData(SIDE, SIDE);
  cells.forEach(({ near, opacity }, cell) => {
    if (shares[near[0].i] === null) return;
    let [sum, weights] = [0, 0];
    for (const { i, weight } of near) {
      if (shares[i] === null) continue;
      sum += weight * shares[i];
      weights += weight;
    }
    image.data.set([...colourOf(sum / weights), opacity], 4 * cell);
  });
  return image;
}

export function topomaps(link) {
  const sites = sitesOf(link.meta.channels);
  const cells = cellsOf(sites);
  const sheet = element("canvas", { width: SIDE, height: SIDE });
  const parts = bandsOf(link.meta).map((band) => {
    const [canvas, range] = [make("canvas"), make("p.note")];
    return { band, canvas, range, map: make("figure", make("div.plot", canvas), band, range) };
  });
  fill("topomaps", ...parts.map(({ map }) => map));

  return () => {
    const maps = link.fresh("maps", 1);
    for (const { band, canvas, range } of parts) {
      const { pen, radius, at, outline } = beginHead(canvas);
      const values = sites.map((site) => maps?.power[band][site.index]);
      const known = values.filter(Boolean);
      const ends = [Math.min(...known), Math.max(...known)];
      write(range, known.length ? ends.map((end) => figure(end, 2)).join("–") : ABSENT);
      if (known.length) {
        sheet.getContext("2d").putImageData(paint(cells, values), 0, 0);
        pen.save();
        disc(pen, at([0, 0]), radius, COLOURS.absent);
        pen.clip();
        pen.drawImage(sheet, ...at([-1, 1]), 2 * radius, 2 * radius);
        pen.restore();
      }
      outline();
      for (const site of sites.length > 32 ? [] : sites)
        disc(pen, at(site.place), 0.8, known.length ? "#0008" : COLOURS.absent);
    }
  };
}
