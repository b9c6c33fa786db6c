// The parts that the app's pages are built from. Text goes in as text, and never as markup.

import { byId } from "../common/dom.js";

let lastId = 0;
export const newId = () => `id-${++lastId}`;

/** An element. `tag` may have classes, as in "p.muted.small". Empty children are left out. */
export function element(tag, properties = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const made = Object.assign(document.createElement(name), properties);
  if (classes.length) made.className = classes.join(" ");
  made.append(...present(children));
  return made;
}

export const present = (children) => children.flat(2).filter((child) => child || child === 0);
export const fill = (parent, ...children) => parent.replaceChildren(...present(children));
export const text = (tag, ...children) => element(tag, {}, ...children);
export const link = (tag, href, ...children) => element(tag, { href }, ...children);
export const card = (title, ...children) => text("section.card", text("h2", title), ...children);
export const heading = (title) => element("h1.grow", { tabIndex: -1 }, title);
export const problemLine = () => element("p.error", { role: "alert" });

export function field(label, control, tag = "div.field") {
  control.id ||= newId();
  return text(tag, element("label", { htmlFor: control.id }, label), control);
}

export function select(options, properties = {}) {
  return element("select", properties, ...options.map(([value, name]) => new Option(name, value)));
}

export function number(value, min, max, step = "any") {
  return element("input", { type: "number", required: true, min, max, step, value });
}

/** A radio button or check box, with a title and lines of detail. */
export function choice(properties, title, ...details) {
  const [name, more] = [element("span", { id: newId() }, title), element("span", { id: newId() })];
  more.append(...present(details).map((d) => (d.nodeType ? d : text("span.muted.small", d))));
  const input = element("input", { type: "radio", ...properties });
  input.setAttribute("aria-labelledby", name.id);
  input.setAttribute("aria-describedby", more.id);
  return text("label.choice", input, text("span.grow", name, more));
}

export function table(columns, rows) {
  const head = text("tr", ...columns.map((name) => element("th", { scope: "col" }, name)));
  const body = rows.map((cells) => text("tr", ...cells.map((cell) => text("td", cell))));
  return text("table", text("thead", head), text("tbody", ...body));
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
  const submit = attempt(problem, async () => {
    await action();
    box.close();
  });
  const cancel = button("button", "Cancel", () => box.close());
  cancel.autofocus = danger;
  const confirm = element(danger ? "button.danger" : "button.primary", {}, verb);
  const parts = [element("h2", { id: "confirm-title" }, title), content, problem];
  fill(
    box,
    element("form.stack", { onsubmit: submit }, ...parts, text("div.row", confirm, cancel)),
  );
  box.showModal();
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
      .catch((error) => fill(status, text("span.error", `Not saved. ${error.message}`)));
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

/** Fill `parent` only if `state` has changed, so that polling leaves the focus where it is. */
export function refill(parent, state, build) {
  const stamp = JSON.stringify(state);
  if (parent.stamp === stamp) return;
  const controls = () => [...parent.querySelectorAll("a, button, input")];
  const name = (control) => control.value || control.href || control.textContent;
  const focused = controls().find((control) => control === document.activeElement);
  parent.stamp = stamp;
  fill(parent, build());
  if (focused)
    controls()
      .find((control) => name(control) === name(focused))
      ?.focus();
}
