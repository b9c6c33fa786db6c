// The list of clients: find one, or add one.

import { get, post } from "./api.js";
import { count, day } from "./phrases.js";
import { attempt, element, field, fill, heading, link } from "./widgets.js";
import { problemLine, table, text } from "./widgets.js";

const MOST = 50; // rows at a time

const plain = (name) => name.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function row({ id, name, simulated, sessions, last }) {
  const mark = simulated ? text("span.badge.warning", "Simulated") : null;
  return [text("div.row", link("a", `#/clients/${id}`, name), mark), sessions, last && day(last)];
}

export async function clientsPage() {
  const clients = await get("/api/clients");
  const [list, problem] = [text("div"), problemLine()];
  const found = element("p.muted.small", { role: "status" });
  const search = element("input", { type: "search", autofocus: clients.length > 0 });
  search.oninput = () => {
    const fitting = clients.filter(({ name }) => plain(name).includes(plain(search.value.trim())));
    const more =
      fitting.length > MOST ? ` The latest ${MOST} are shown: type to find another.` : "";
    fill(found, `${count(fitting.length, "client")}.${more}`);
    const rows = fitting.slice(0, MOST).map(row);
    fill(list, rows.length > 0 && table(["Client", "Sessions", "Last session"], rows));
  };
  search.oninput();

  const name = element("input", { required: true, maxLength: 200, autocomplete: "off" });
  name.autofocus = !clients.length;
  const add = attempt(problem, async () => {
    location.hash = `#/clients/${(await post("/api/clients", { name: name.value })).id}`;
  });
  const welcome = [
    text("h2", "Welcome"),
    text("p", "Add your first client. Then start a session from their page."),
    text("p.muted", "With no headset at hand, a session can run on a simulated one."),
  ];
  return [
    heading("Clients"),
    text(
      "div.columns",
      text(
        "section.card",
        clients.length ? [field("Find a client", search, "div.field.grow"), found, list] : welcome,
      ),
      element(
        "form.card",
        { onsubmit: add },
        text("h2", "New client"),
        field("Name or code", name, "div.field.grow"),
        text("p.muted.small", "A code, such as C-014, keeps the name off this computer."),
        problem,
        text("div.row", text("button.primary", "Add client")),
      ),
    ),
  ];
}
