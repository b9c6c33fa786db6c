// The list of clients: find one, or add one.

import { get, post } from "../common/api.js";
import { element, fill, make } from "../common/dom.js";
import { count, day } from "../common/format.js";
import { finePrint, heading, link, table } from "./layout.js";
import { attempt, field, nameInput, problemLine } from "./widgets.js";

const MOST = 50; // rows at a time

const plain = (name) => name.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function row({ id, name, simulated, sessions, last }) {
  const mark = simulated ? make("span.badge.warning", "Simulated") : null;
  return [make("div.row", link("a", `#/clients/${id}`, name), mark), sessions, last && day(last)];
}

export async function clientsPage() {
  const clients = await get("/api/clients");
  const [list, problem] = [make("div"), problemLine()];
  const found = element("p.muted.small", { role: "status" });
  const search = element("input", { type: "search", autofocus: clients.length > 0 });
  function show() {
    const fitting = clients.filter(({ name }) => plain(name).includes(plain(search.value.trim())));
    const more =
      fitting.length > MOST ? ` The latest ${MOST} are shown: type to find another.` : "";
    fill(found, `${count(fitting.length, "client")}.${more}`);
    const rows = fitting.slice(0, MOST).map(row);
    fill(list, rows.length > 0 && table(["Client", "Sessions", "Last session"], rows));
  }
  search.oninput = show;
  show();

  const name = nameInput({ autofocus: !clients.length });
  const add = attempt(problem, async () => {
    location.hash = `#/clients/${(await post("/api/clients", { name: name.value })).id}`;
  });
  const finder = [field("Find a client", search, "div.field.grow"), found, list];
  const welcome = [
    make("h2", "Welcome"),
    make("p", "Add your first client. Then start a session from their page."),
    make("p.muted", "With no headset at hand, a session can run on a simulated one."),
  ];
  return [
    heading("Clients"),
    make(
      "div.columns",
      make("section.card", clients.length ? finder : welcome),
      element(
        "form.card",
        { onsubmit: add },
        make("h2", "New client"),
        field("Name or code", name, "div.field.grow"),
        finePrint("A code, such as C-014, keeps the name off this computer."),
        problem,
        make("div.row", make("button.primary", "Add client")),
      ),
    ),
  ];
}
