// The controls of the library's pages.

import { request } from "../common/api.js";
import { byId, element, fill, make, offer } from "../common/dom.js";
import { card } from "./layout.js";

let lastId = 0;
const newId = () => `id-${++lastId}`;

export const problemLine = () => element("p.error", { role: "alert" });

export function field(label, control, tag = "div.field") {
  control.id ||= newId();
  return make(tag, element("label", { htmlFor: control.id }, label), control);
}

export const select = (choices = []) => offer(make("select"), choices);

export const number = (value, min, max, step = 0) =>
  element("input", { type: "number", required: true, min, max, step: step || "any", value });

export const nameInput = (properties) =>
  element("input", { required: true, maxLength: 200, autocomplete: "off", ...properties });

/** A radio button or check box, with a title and perhaps a line of detail. */
export function choice(properties, title, detail) {
  const name = element("span", { id: newId() }, title);
  const more = element("span", { id: newId() }, detail && make("span.muted.small", detail));
  const input = element("input", { type: "radio", ...properties });
  input.setAttribute("aria-labelledby", name.id);
  input.setAttribute("aria-describedby", more.id);
  return make("label.choice", input, make("span.grow", name, more));
}

/** An event handler that runs `action` once at a time, and shows its error in `problem`. */
export function attempt(problem, action) {
  let busy = false;
  return async (event) => {
    event?.preventDefault();
    if (busy) return;
    busy = true;
    problem.textContent = "";
    try {
      await action(event);
    } catch (error) {
      problem.textContent = error.message;
    }
    busy = false;
  };
}

export const button = (tag, label, onclick) => element(tag, { type: "button", onclick }, label);

/** A form in a modal dialog. It closes when `action` succeeds. */
export function dialog(title, content, { verb, action, danger = false }) {
  const [box, problem] = [byId("confirm"), problemLine()];
  const onsubmit = attempt(problem, async () => {
    await action();
    box.close();
  });
  const cancel = button("button", "Cancel", () => box.close());
  cancel.autofocus = danger;
  const confirm = make(danger ? "button.danger" : "button.primary", verb);
  const parts = [element("h2", { id: "confirm-title" }, title), content, problem];
  fill(box, element("form.stack", { onsubmit }, parts, make("div.row", confirm, cancel)));
  box.showModal();
}

/** Ask before deleting `what` is at `path`, and then go to the page `next`. */
export function askToDelete(question, what, path, next) {
  const action = () => request("DELETE", path).then(() => location.assign(next));
  const warning = make("p", `This deletes ${what}. It cannot be undone.`);
  dialog(question, warning, { verb: "Delete for good", action, danger: true });
}

/** A box for notes, which calls `save` shortly after each change, and when it is left. */
export function notes(value, save) {
  const status = element("p.muted.small", { role: "status" }, "Saved as you type.");
  const area = element("textarea", { value, rows: 5, maxLength: 100000, ariaLabel: "Notes" });
  let [timer, saving] = [null, Promise.resolve()];
  const flush = () => {
    if (timer === null) return;
    clearTimeout(timer);
    timer = null;
    saving = saving
      .then(() => save(area.value))
      .then(() => timer ?? fill(status, "Saved."))
      .catch((error) => fill(status, make("span.error", `Not saved. ${error.message}`)));
  };
  area.oninput = () => {
    fill(status, "Saving…");
    clearTimeout(timer);
    timer = setTimeout(flush, 400);
  };
  area.onblur = flush;
  addEventListener("pagehide", flush);
  return card("Notes", area, status);
}
