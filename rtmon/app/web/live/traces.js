// The scrolling EEG, with markers and gaps.

import { clamp, scale, ticks } from "../common/axes.js";
import { byId, offer, write } from "../common/dom.js";
import { clock } from "../common/format.js";
import { begin, COLOURS, label, line, shade } from "./canvas.js";
import { toneOf } from "./contact.js";

const SECONDS = 10;
const PER_PAGE = 32;
const [LEFT, BOTTOM] = [40, 14];
const [INK, UNDER] = ["#a9d6e2", "#a8705c"];
const LEGENDS = { both: "; repaired over raw (brown)", raw: "", repaired: "; repaired" };

export function traces(link) {
  const { channels, settings } = link.meta;
  const starts = channels.map((_, i) => i).filter((i) => i % PER_PAGE === 0);
  const pages = starts.map((i) => [i, `${i + 1}–${Math.min(i + PER_PAGE, channels.length)}`]);
  offer("trace-page", pages);
  byId("trace-page").hidden = starts.length < 2;
  byId("trace-kind").hidden = !(settings.repair && settings.reject);

  return () => {
    const { pen, width, height } = begin(byId("traces"));
    const [raw, repaired] = [link.log("traces"), link.log("traces.repaired")];
    const [quality, filter] = [link.fresh("quality"), link.last("filter")];
    const kind = byId("trace-kind").hidden ? "raw" : byId("trace-kind").value;
    const band = filter && `${filter.low}–${Math.round(filter.high)} Hz`;
    write("filter", band ? `${band}, positive up${LEGENDS[kind]}` : "");
    const last = (kind === "repaired" ? repaired : raw).at(-1);
    if (!quality || !last) {
      label(pen, quality ? "Loading" : "No signal", width / 2, height / 2, { size: 14 });
      return;
    }
    const ending = (block) => block.start + block.step * block.values[0].length;
    // If the traces fall behind the run, they drift off to the left.
    const end = Math.max(ending(last), quality.time - 1);
    const x = scale(end - SECONDS, end, LEFT, width);
    const first = Number(byId("trace-page").value);
    const names = channels.slice(first, first + PER_PAGE);
    const floor = height - BOTTOM;
    const lane = floor / (names.length + 0.6);
    const gain = lane / Number(byId("gain").value);

    /** One channel's line, shaded in `absent` where it has no value. */
    function trace(blocks, channel, middle, ink, absent) {
      const points = [];
      let reached = Infinity;
      for (const block of blocks) {
        if (block.start > reached + block.step) points.push(null);
        reached = ending(block);
        block.values[channel].forEach((value, i) => {
          const across = x(block.start + i * block.step);
          if (across < LEFT) return;
          if (value === null)
            shade(pen, absent, 0.16, across, middle - lane / 2, x(block.step) - x(0), lane);
          const deflection = clamp(value * gain, -3 * lane, 3 * lane);
          points.push(value === null ? null : [across, middle - deflection]);
        });
      }
      line(pen, points, ink, 0.8);
    }

    for (const second of ticks(Math.max(0, end - SECONDS), end, 10, [1])) {
      shade(pen, COLOURS.rule, 0.55, x(second), 0, 1, floor);
      if (second % 2 === 0 && x(second) < width - 14)
        label(pen, clock(second), x(second), height - 5);
    }
    names.forEach((name, row) => {
      const [middle, tone] = [lane * (row + 0.8), toneOf(quality.channels[name])];
      const colour = tone === "good" ? undefined : COLOURS[tone];
      const size = Math.min(10.5, lane + 1);
      label(pen, name, LEFT - 6, middle, { align: "right", most: LEFT - 6, colour, size });
      const ink = tone === "repaired" ? INK : (colour ?? INK);
      if (kind !== "repaired")
        trace(raw, first + row, middle, kind === "raw" ? ink : UNDER, COLOURS.error);
      if (kind !== "raw") trace(repaired, first + row, middle, ink, COLOURS.muted);
    });
    for (const event of link.log("events")) {
      if (event.topic !== "marker" || event.time < end - SECONDS) continue;
      const at = x(event.time);
      shade(pen, COLOURS.marker, 1, at, 0, 1, floor);
      shade(pen, COLOURS.panel, 0.85, at + 1, 0, Math.min(150, 8 + 6.5 * event.text.length), 14);
      label(pen, event.text, at + 5, 7, { align: "left", colour: COLOURS.marker, most: 142 });
    }
  };
}
