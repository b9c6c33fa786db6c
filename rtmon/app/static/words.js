// Numbers and codes as a person reads them.

export const ABSENT = "—";

export const EVIDENCE = {
  validated: "above chance on held-out people or trials",
  transferred: "validated elsewhere: on other equipment, or on another person",
  confounded: "its design cannot tell the label from order, drift or file",
  "not-above-chance": "not shown to be better than guessing",
  simulated: "fitted on simulated EEG; says nothing about brains",
  literature: "a published method that nothing here has validated",
};

export function clock(seconds) {
  const whole = Math.max(0, Math.floor(seconds));
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const percent = (share) => `${Math.round(100 * share)}%`;
export const signed = (value) => `${value < 0 ? "−" : "+"}${Math.abs(value).toFixed(2)}`;

export function figure(value, digits = 3) {
  return value == null ? ABSENT : `${Number(value.toPrecision(digits))}`.replace("-", "−");
}
