// The first step of a new session: a headset in reach, or a recording to replay.

import { get, repeat } from "./api.js";
import { uploadButton } from "./upload.js";
import { card, choice, element, field, fill, problemLine, refill, select } from "./widgets.js";
import { text } from "./widgets.js";

const VENDORS = {
  "Emotiv, with EmotivPRO":
    "Open Settings, then Lab Streaming Layer. Tick EEG and Contact Quality, and press Start.",
  "g.tec Unicorn":
    "Open Unicorn LSL in Unicorn Suite. Choose the headset and one combined stream, and press Open, then Start.",
  "Other g.tec amplifiers":
    "Start the g.NEEDaccess LSL connector, with the counter switched on, and press Link.",
  "Any other headset": "Start its LSL stream, on this computer or on its network.",
};

function help() {
  const steps = Object.entries(VENDORS).map(([who, how]) =>
    text("p", text("strong", `${who}. `), how),
  );
  return element(
    "details.small",
    { open: true },
    text("summary", "How to start a headset's stream"),
    steps,
  );
}

/** `onChange` gets {key, device, rate} whenever the choice changes, or null when there is none. */
export function sourcePicker(record, signal, onChange) {
  const [found, others, problem] = [text("fieldset"), text("fieldset"), problemLine()];
  const [instructions, report] = [help(), element("div.stack", { role: "status" })];
  const more = text("details", text("summary", "Replay a recording, or connect another way"));
  const device = select([["", "As detected"]]);
  const rate = element("input", { type: "number", min: 1, step: "any" });
  let [key, byHand] = [null, false];

  const announce = () =>
    onChange(key && { key, device: device.value || null, rate: Number(rate.value) || null });
  function choose(chosen) {
    [key, device.value, rate.value] = [chosen, "", ""];
    announce();
  }
  const option = (source) => {
    const onchange = () => {
      byHand = true;
      choose(source.key);
    };
    const properties = { name: "source", value: source.key, checked: source.key === key, onchange };
    return choice(properties, source.title, source.detail);
  };

  async function update() {
    const { sources, devices } = await get(`/api/clients/${record.client.id}/sources`);
    if (device.length === 1) {
      device.append(...Object.entries(devices).map(([name, title]) => new Option(title, name)));
    }
    const inReach = sources.filter((source) => source.group === "found");
    if (key && !sources.some((source) => source.key === key)) {
      byHand = false;
      choose(null);
    }
    // With several in reach, only the operator knows which one this client wears.
    if (!byHand && (inReach.length === 1 ? inReach[0].key : null) !== key) {
      choose(inReach.length === 1 ? inReach[0].key : null);
    }
    if (Boolean(inReach.length) !== instructions.helped) instructions.open = !inReach.length;
    instructions.helped = Boolean(inReach.length);
    refill(found, [inReach, byHand || key], () => [
      text("legend", "Headsets in reach"),
      ...inReach.map(option),
      !inReach.length &&
        !byHand &&
        text("p.muted", "None yet. One appears here as soon as its stream starts."),
    ]);
    const rest = sources.filter((source) => source.group !== "found");
    refill(others, rest, () => [text("legend", "Other sources"), ...rest.map(option)]);
  }
  fill(found, text("legend", "Headsets in reach"), text("p.muted", "Looking…"));
  repeat(signal, 1000, update);

  const opened = async (upload) => {
    byHand = true;
    choose(`recording-${upload.id}`);
    await update();
  };
  const limit = text(
    "span.muted.small",
    `EDF, XDF, CSV and more, up to ${record.upload_limit / 1e9} GB.`,
  );
  more.append(
    text(
      "div.stack",
      text("div.row", uploadButton(record, "recording", problem, opened), limit),
      problem,
      others,
    ),
  );
  device.onchange = rate.onchange = announce;
  const override = text(
    "details.small",
    text("summary", "If the headset is not recognised"),
    text("div.row", field("Device", device), field("Rate (Hz)", rate)),
  );
  return {
    element: card("1. Connect", found, report, instructions, more, override),
    /** Say how the connection stands. */
    say: (tag, words) => fill(report, words && text(tag, words)),
  };
}
