// Numbers and times as a person reads them.

const DAY = new Intl.DateTimeFormat(undefined, { dateStyle: "medium" });
const MOMENT = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

export const ABSENT = "—";

export const known = (value) => value !== null && value !== undefined;
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const count = (n, noun) => `${n} ${noun}${n === 1 ? "" : "s"}`;
export const percent = (share) => (known(share) ? `${Math.round(100 * share)}%` : "");
export const fixed = (value, digits = 1) => (known(value) ? value.toFixed(digits) : "");
export const numeral = (value) => `${value}`.replace("-", "−");
export const day = (time) => DAY.format(new Date(time));
export const moment = (time) => MOMENT.format(new Date(time));

/** To so many significant `digits`. */
export function figure(value, digits = 3) {
  return known(value) ? numeral(Number(value.toPrecision(digits))) : ABSENT;
}

/** What rounds to zero has no sign, unless `always`. */
export function signed(value, digits = 1, always = false) {
  if (!known(value)) return "";
  const size = Math.abs(value).toFixed(digits);
  return `${always || Number(size) ? (value < 0 ? "−" : "+") : ""}${size}`;
}

export function clock(seconds) {
  const whole = Math.max(0, Math.floor(seconds));
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

export function length(seconds) {
  if (!known(seconds)) return "";
  return seconds < 90 ? `${Math.round(seconds)} s` : `${Math.round(seconds / 60)} min`;
}
