// Making and changing elements. Text goes in as text, and never as markup.
// A `target` is an element or its id.

/** @type {<Id extends string>(id: Id) => ElementWithId<Id>} */
export const byId = document.getElementById.bind(document);

const resolve = (target) => (typeof target === "string" ? byId(target) : target);
const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** Replace the children. They may come in arrays, and empty ones are left out. */
export const fill = (target, ...children) => resolve(target).replaceChildren(...present(children));

/**
 * An element. `tag` may have classes, as in "p.muted.small".
 * @type {<Tag extends string>(tag: Tag, properties: object, ...children: any[]) => ElementOf<Tag>}
 */
export const element = (tag, properties, ...children) => {
  const [name, ...classes] = tag.split(".");
  const made = Object.assign(document.createElement(name), properties);
  if (classes.length) made.className = classes.join(" ");
  fill(made, children);
  return /** @type {any} */ (made);
};

/** @type {<Tag extends string>(tag: Tag, ...children: any[]) => ElementOf<Tag>} */
export const make = (tag, ...children) => element(tag, {}, children);

/** Leaves alone what is unchanged, so that it can be selected and is not read aloud again. */
export function write(target, text, className) {
  const written = resolve(target);
  if (written.textContent !== text) written.textContent = text;
  if (className !== undefined) written.className = className;
}

const stamps = new WeakMap();

/** Fill only if `state` has changed, so that polling leaves the focus where it is. */
export function refill(target, state, build) {
  const [parent, stamp] = [resolve(target), JSON.stringify(state)];
  if (stamps.get(parent) === stamp) return;
  const controls = () => [...parent.querySelectorAll("a, button, input")];
  const name = (control) => control.value || control.href || control.textContent;
  const focused = controls().find((control) => control === document.activeElement);
  stamps.set(parent, stamp);
  fill(parent, build());
  const successor = focused && controls().find((control) => name(control) === name(focused));
  successor?.focus();
}

/**
 * Offer `choices` in a select, each a [value, label] or a value that is its own label. It selects
 * the first of `wanted` that is on offer, which by default is the present selection.
 */
export function offer(target, choices, wanted = [resolve(target).value]) {
  const select = resolve(target);
  const pairs = choices.map((choice) => (Array.isArray(choice) ? choice : [choice, choice]));
  const values = pairs.map(([value]) => `${value}`);
  refill(select, pairs, () => pairs.map(([value, label]) => new Option(label, value)));
  select.value = wanted.find((value) => values.includes(value)) ?? values[0];
  return select;
}
