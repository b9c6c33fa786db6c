// The library's page: where it is kept, a desktop shortcut, and quitting.

import { get, post } from "./api.js";
import { byId } from "../common/dom.js";
import { attempt, button, card, element, fill, heading, problemLine, text } from "./widgets.js";

export async function libraryPage() {
  const { library, demo } = await get("/api/app");
  const [problem, done] = [problemLine(), element("p.good", { role: "status" })];
  const shortcut = attempt(problem, async () => fill(done, `Made ${await post("/api/shortcut")}`));
  const quit = attempt(problem, async () => {
    await post("/api/quit");
    document.querySelector(".top").hidden = true;
    fill(byId("main"), heading("rtmon has ended"), text("p", "You can close this tab."));
  });
  return [
    heading("Library"),
    card(
      "Where your clients are kept",
      text("p", library),
      text("p.muted", "To make a backup, copy that folder while no session is running."),
      text(
        "p.muted",
        "It holds health data, and is not encrypted. Turn on your disk's encryption.",
      ),
    ),
    card(
      "This computer",
      text(
        "div.row",
        !demo && button("button", "Put a shortcut on the desktop", shortcut),
        button("button", "Quit rtmon", quit),
      ),
      done,
      problem,
    ),
    text("p.muted.small", "rtmon is a research tool, not a medical device."),
  ];
}
