// The arithmetic of a chart's axes, on a canvas or in SVG.

export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

/** Takes `low` to `from` and `high` to `to`. If the two are equal, all goes to the middle. */
export const scale = (low, high, from, to) => (value) =>
  from + (high === low ? 0.5 : (value - low) / (high - low)) * (to - from);

/** Round multiples of the first of `steps` that gives no more than `most` from `low` to `high`. */
export function ticks(low, high, most, steps) {
  const step = steps.find((each) => (high - low) / each <= most) ?? steps.at(-1);
  const found = [];
  for (let at = Math.ceil(low / step) * step; at <= high; at += step) found.push(at);
  return found;
}

/** A range about zero that holds `values`, and ends on a round number of at least `least`. */
export function aroundZero(values, least) {
  const most = Math.max(least, ...values.map(Math.abs));
  const unit = 10 ** Math.floor(Math.log10(most));
  const edge = Number((Math.ceil(most / unit) * unit).toPrecision(2));
  return [-edge, edge];
}
