// The library's page: where it is kept, a desktop shortcut, and quitting.

import { get, post } from "../common/api.js";
import { element, fill, make } from "../common/dom.js";
import { card, finePrint, heading } from "./layout.js";
import { attempt, button, problemLine } from "./widgets.js";

const UNENCRYPTED = "It holds health data, and is not encrypted. Turn on your disk's encryption.";

export async function libraryPage() {
  const { library, demo } = await get("/api/app");
  const [problem, done] = [problemLine(), element("p.good", { role: "status" })];
  const shortcut = attempt(problem, async () => fill(done, `Made ${await post("/api/shortcut")}`));
  const quit = attempt(problem, async () => {
    await post("/api/quit");
    document.querySelector("header").hidden = true;
    fill("main", heading("rtmon has ended"), make("p", "You can close this tab."));
  });
  const offered = !demo && button("button", "Put a shortcut on the desktop", shortcut);
  const actions = make("div.row", offered, button("button", "Quit rtmon", quit));
  return [
    heading("Library"),
    card(
      "Where your clients are kept",
      make("p", library),
      make("p.muted", "To make a backup, copy that folder while no session is running."),
      make("p.muted", UNENCRYPTED),
    ),
    card("This computer", actions, done, problem),
    finePrint("rtmon is a research tool, not a medical device."),
  ];
}
