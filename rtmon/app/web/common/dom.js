// Making and changing elements. Text goes in as text, and never as markup.

export const byId = (id) => document.getElementById(id);

export function make(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

/** Leaves alone what is unchanged, so that it can be selected and is not read aloud again. */
export function write(element, text, className) {
  if (element.textContent !== text) element.textContent = text;
  if (className !== undefined) element.className = className;
}

/** Offer `choices`, each [value, label], and keep the selection if it is still among them. */
export function offer(select, choices, fallback = choices[0]?.[0]) {
  const chosen = select.value;
  select.replaceChildren(...choices.map(([value, label]) => new Option(label, value)));
  select.value = choices.some(([value]) => `${value}` === chosen) ? chosen : fallback;
}
