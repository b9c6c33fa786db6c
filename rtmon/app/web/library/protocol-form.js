// The form that makes a neurofeedback protocol.

import { make } from "../common/dom.js";
import { choice, dialog, field, nameInput, number, select } from "./widgets.js";

const BANDS = {
  delta: ["Delta", 1, 4],
  theta: ["Theta", 4, 8],
  alpha: ["Alpha", 8, 13],
  smr: ["SMR", 12, 15],
  beta: ["Beta", 13, 30],
  gamma: ["Gamma", 30, 45],
};

/** Ask for a protocol on one of `channels`, and give the form's fields to `save`. */
export function askForProtocol(channels, save) {
  const bands = Object.entries(BANDS).map(([key, [name]]) => [key, name]);
  const name = nameInput();
  const site = select(channels);
  const band = select([...bands, ["custom", "Another"]]);
  const direction = select(Object.entries({ up: "Raise it", down: "Lower it" }));
  const numbers = {
    low: number(8, 0.5, 100),
    high: number(13, 0.5, 100),
    reward_percent: number(60, 2, 98),
    baseline_seconds: number(60, 10, 3600),
    round_minutes: number(3, 0.1, 240),
    rounds: number(5, 1, 100, 1),
    rest_seconds: number(30, 0, 3600, 1),
  };
  const eyes = choice({ type: "checkbox" }, "Eyes closed");
  band.value = "alpha";
  band.onchange = () => {
    if (BANDS[band.value]) [, numbers.low.value, numbers.high.value] = BANDS[band.value];
  };
  numbers.low.oninput = numbers.high.oninput = () => (band.value = "custom");

  const content = make(
    "div.stack",
    field("Name of the protocol", name, "div.field.grow"),
    make(
      "div.row",
      field("Site", site),
      field("Band", band),
      field("From (Hz)", numbers.low),
      field("To (Hz)", numbers.high),
      field("Direction", direction),
    ),
    make(
      "div.row",
      field("Reward rate (%)", numbers.reward_percent),
      make("p.muted.small.grow", "The threshold moves so that this share of the time is rewarded."),
    ),
    make(
      "div.row",
      field("Baseline (seconds)", numbers.baseline_seconds),
      field("Rounds", numbers.rounds),
      field("Each round (minutes)", numbers.round_minutes),
      field("Rest (seconds)", numbers.rest_seconds),
    ),
    eyes,
  );
  const action = () =>
    save({
      name: name.value,
      site: site.value,
      band: band.value,
      direction: direction.value,
      eyes_closed: eyes.querySelector("input").checked,
      ...Object.fromEntries(Object.entries(numbers).map(([key, input]) => [key, +input.value])),
    });
  dialog("New protocol", content, { verb: "Save protocol", action });
}
