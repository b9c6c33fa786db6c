// Markers, commands and status messages, the newest first.

import { byId, make } from "./dom.js";
import { capital, clock, figure } from "./words.js";

const SHOWN = 300;

function wordsOf(event) {
  if (event.topic !== "control")
    return event.code === "prompt" ? `Prompt: ${event.text}` : event.text;
  const given = Object.entries(event.arguments.values ?? event.arguments).filter(
    ([, v]) => v !== null,
  );
  const details = given.map(([name, v]) => `${name} ${typeof v === "number" ? figure(v) : v}`);
  return (
    capital(event.command.replace("_", " ")) + (details.length ? `: ${details.join(", ")}` : "")
  );
}

export function events(link) {
  let listed = null;
  byId("events").replaceChildren();

  return () => {
    const all = link.log("events");
    if (!all.length || all === listed) return;
    listed = all;
    // A hand on the rating pad must not push everything else out of sight.
    const kept = all.filter(
      (event, i) => event.command !== "rating" || all[i + 1]?.command !== "rating",
    );
    byId("events").replaceChildren(
      ...kept
        .slice(-SHOWN)
        .reverse()
        .map((event) => {
          const when = make("time", "", event.time == null ? "" : clock(event.time));
          return make("li", event.level ?? event.topic, when, make("span", "", wordsOf(event)));
        }),
    );
  };
}
