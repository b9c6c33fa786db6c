// The parts of the library's pages that only show something.

import { element, make } from "../common/dom.js";

export const link = (tag, href, ...children) => element(tag, { href }, ...children);
export const card = (title, ...children) => make("section.card", make("h2", title), ...children);
export const heading = (title) => element("h1.grow", { tabIndex: -1 }, title);
export const finePrint = (...words) => make("p.muted.small", words);
export const badge = ([words, tone]) => make(`span.badge.${tone}`, words);

export function table(columns, rows) {
  const head = make("tr", ...columns.map((name) => element("th", { scope: "col" }, name)));
  const body = rows.map((cells) => make("tr", ...cells.map((cell) => make("td", cell))));
  return make("table", make("thead", head), make("tbody", body));
}
