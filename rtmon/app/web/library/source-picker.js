// The first step of a new session: a headset in reach, or a recording to replay.

import { get } from "../common/api.js";
import { element, fill, make, offer, refill } from "../common/dom.js";
import { repeat } from "../common/timers.js";
import { card } from "./layout.js";
import { uploadButton, uploadLimit } from "./upload.js";
import { choice, field, problemLine, select } from "./widgets.js";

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
  const step = ([who, how]) => make("p", make("strong", `${who}. `), how);
  const summary = make("summary", "How to start a headset's stream");
  return element("details.small", { open: true }, summary, Object.entries(VENDORS).map(step));
}

/** `onChange` gets {key, device, rate} whenever the choice changes, or null when there is none. */
export function sourcePicker(record, signal, onChange) {
  const [found, others, problem] = [make("fieldset"), make("fieldset"), problemLine()];
  const [instructions, report] = [help(), element("div.stack", { role: "status" })];
  const more = make("details", make("summary", "Replay a recording, or connect another way"));
  const device = select([["", "As detected"]]);
  const rate = element("input", { type: "number", min: 1, step: "any" });
  let [key, byHand, lastInReach] = [null, false, null];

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
    if (device.length === 1) offer(device, [["", "As detected"], ...Object.entries(devices)]);
    const inReach = sources.filter((source) => source.group === "found");
    if (key && !sources.some((source) => source.key === key)) {
      byHand = false;
      choose(null);
    }
    // With several in reach, only the operator knows which one this client wears.
    const only = inReach.length === 1 ? inReach[0].key : null;
    if (!byHand && only !== key) choose(only);
    const any = inReach.length > 0;
    if (any !== lastInReach) [instructions.open, lastInReach] = [!any, any];
    const hint = "None yet. One appears here as soon as its stream starts.";
    const listed = () => (any || byHand ? inReach.map(option) : make("p.muted", hint));
    refill(found, [inReach, byHand || key], () => [make("legend", "Headsets in reach"), listed()]);
    const rest = sources.filter((source) => source.group !== "found");
    refill(others, rest, () => [make("legend", "Other sources"), ...rest.map(option)]);
  }
  fill(found, make("legend", "Headsets in reach"), make("p.muted", "Looking…"));
  repeat(signal, 1000, update);

  const opened = async (upload) => {
    byHand = true;
    choose(`recording-${upload.id}`);
    await update();
  };
  const limit = make("span.muted.small", `EDF, XDF, CSV and more, up to ${uploadLimit(record)}.`);
  const opener = make("div.row", uploadButton(record, "recording", problem, opened), limit);
  more.append(make("div.stack", opener, problem, others));
  device.onchange = rate.onchange = announce;
  const override = make(
    "details.small",
    make("summary", "If the headset is not recognised"),
    make("div.row", field("Device", device), field("Rate (Hz)", rate)),
  );
  return {
    element: card("1. Connect", found, report, instructions, more, override),
    /** Say how the connection stands. */
    say: (tag, words) => fill(report, words && make(tag, words)),
  };
}
