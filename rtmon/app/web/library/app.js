// The app's router, and the bar that is on all of its pages.

import { get } from "../common/api.js";
import { byId, fill, make, write } from "../common/dom.js";
import { repeat } from "../common/timers.js";
import { clientPage } from "./client-page.js";
import { clientsPage } from "./clients-page.js";
import { heading, link } from "./layout.js";
import { libraryPage } from "./library-page.js";
import { sessionPage } from "./session-page.js";
import { setupPage } from "./setup-page.js";

/** @type {[RegExp, (id: string, signal: AbortSignal) => Promise<unknown[]>][]} */
const PAGES = [
  [/^#\/clients\/(\d+)\/new$/, setupPage],
  [/^#\/clients\/(\d+)$/, clientPage],
  [/^#\/sessions\/(\d+)$/, sessionPage],
  [/^#\/library$/, libraryPage],
  [/^/, clientsPage],
];
const ACTIVE = { connecting: "Connecting", fitting: "Fitting", recording: "● Recording" };

let leaving = new AbortController();

async function showPage() {
  leaving.abort();
  leaving = new AbortController();
  const { signal } = leaving;
  const [pattern, page] = PAGES.find(([each]) => each.test(location.hash));
  const content = await page(location.hash.match(pattern)[1], signal).catch((error) => [
    heading("This page cannot be shown"),
    make("p.error", error.message),
    link("a", "#/clients", "All clients"),
  ]);
  if (signal.aborted) return;
  byId("confirm").close();
  fill("main", content);
  scrollTo(0, 0);
  const inputs = [...byId("main").querySelectorAll("input")];
  (inputs.find((input) => input.autofocus) ?? byId("main").querySelector("h1")).focus();
}

async function showSessionInProgress() {
  const session = await get("/session").catch(() => undefined);
  byId("gone").hidden = session !== undefined;
  const state = ACTIVE[session?.state];
  byId("in-progress").hidden = !state;
  if (state) write("in-progress", `${state}: back to the session of ${session.client.name}`);
  return Boolean(state);
}

// The key is a cookie by now, and need not stay in the address bar or the history.
history.replaceState(null, "", `/${location.hash}`);
if (!location.hash && (await showSessionInProgress())) {
  location.replace("/operator");
} else {
  addEventListener("hashchange", showPage);
  showPage();
  get("/api/app").then(({ demo }) => (byId("demo").hidden = !demo));
  repeat(new AbortController().signal, 1500, () => showSessionInProgress().then(() => true));
}
