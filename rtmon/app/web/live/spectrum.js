// The power spectrum of one channel, or the mean of the clean ones, over the rest.

import { scale, ticks } from "../common/axes.js";
import { byId, offer } from "../common/dom.js";
import { numeral } from "../common/format.js";
import { begin, COLOURS, label, line, shade } from "./canvas.js";

const [LEFT, BOTTOM] = [24, 14];
const LETTERS = { delta: "δ", theta: "θ", alpha: "α", beta: "β", gamma: "γ" };

function meanOf(rows) {
  const mean = (k) => rows.reduce((sum, row) => sum + 10 ** (row[k] / 10), 0) / rows.length;
  return rows[0].map((_, k) => 10 * Math.log10(mean(k)));
}

export function spectrum(link) {
  const choice = byId("spectrum-channel");
  offer(choice, [["mean", "mean"], ...link.meta.channels.map((name, i) => [i, name])]);
  let top = 30;

  return () => {
    const { pen, width, height } = begin(byId("spectrum"));
    const maps = link.fresh("maps", 1);
    const whole = (row) => row.length && !row.includes(null);
    const clean = maps?.decibels.filter(whole) ?? [];
    const shown = clean.length && (maps.decibels[choice.value] ?? meanOf(clean));
    if (!shown || !whole(shown)) {
      label(pen, maps ? "No clean signal" : "No data", width / 2, height / 2, { size: 12 });
      return;
    }
    const peak = Math.max(...shown);
    if (peak > top || peak < top - 20) top = 10 * Math.ceil(peak / 10 + 0.3);
    const [floor, highest] = [height - BOTTOM, maps.hertz.at(-1)];
    const [x, y] = [scale(0, highest, LEFT, width - 4), scale(top - 50, top, floor, 5)];
    Object.entries(LETTERS).forEach(([band, letter], i) => {
      if (!link.meta.bands[band]) return;
      const [from, to] = link.meta.bands[band].map((hertz) => x(Math.min(hertz, highest)));
      shade(pen, COLOURS.raised, i % 2 ? 0.35 : 0.9, from, 5, to - from, floor - 5);
      label(pen, letter, (from + to) / 2, floor - 8);
    });
    for (const level of ticks(top - 50, top, height / 22, [10, 20])) {
      shade(pen, COLOURS.rule, 0.7, LEFT, y(level), width - 4 - LEFT, 1);
      label(pen, numeral(level), LEFT - 4, y(level), { align: "right" });
    }
    for (const hertz of ticks(0, highest, 7, [1, 5, 10])) {
      label(pen, hertz ? `${hertz}` : "0 Hz", x(hertz), height - 5);
    }
    const curve = (row) => row.map((v, k) => [x(maps.hertz[k]), Math.min(floor, y(v))]);
    for (const row of clean.slice(0, 32)) line(pen, curve(row), "#93a1b326");
    line(pen, curve(shown), COLOURS.accent, 1.7);
  };
}
