// A button that copies files into a client's record.

import { post } from "../common/api.js";
import { element, make } from "../common/dom.js";
import { attempt, button } from "./widgets.js";

export const uploadLimit = (record) => `${record.upload_limit / 1e9} GB`;

/** `record` is the client's, as the server gives it. `onAdded` gets the last stored upload. */
export function uploadButton(record, kind, problem, onAdded) {
  const label = kind === "recording" ? "Open a recording" : `Add ${kind}`;
  const accept = record.upload_suffixes[kind]?.join(",") ?? "";
  const picker = element("input", { type: "file", accept, hidden: true });
  picker.multiple = kind !== "recording";
  const control = button("button", label, () => picker.click());
  picker.onchange = attempt(problem, async () => {
    let stored = null;
    try {
      for (const file of picker.files) {
        if (file.size > record.upload_limit)
          throw new Error(`${file.name} is larger than ${uploadLimit(record)}.`);
        control.textContent = "Copying…";
        const query = new URLSearchParams({ kind, name: file.name.slice(-200) });
        stored = await post(`/api/clients/${record.client.id}/uploads?${query}`, file);
      }
    } finally {
      [control.textContent, picker.value] = [label, ""];
      if (stored) await onAdded(stored);
    }
  });
  return make("span", control, picker);
}
