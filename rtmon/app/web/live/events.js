// Markers, commands and notices, the newest first. Notices of one kind fold into one line.

import { byId, element, fill, make } from "../common/dom.js";
import { capital, clock, figure, percent } from "../common/format.js";

const [SHOWN, FOLDED] = [300, 30];
const TECHNICAL = ["zmq", "websocket", "band", "model", "protocol", "waiting", "stopped"];

function wordsOf(event) {
  if (event.topic !== "control")
    return event.code === "prompt" ? `Prompt: ${event.text}` : event.text;
  const { values, rate, value, channel } = event.arguments;
  if (values?.depth != null) return `Depth rated ${figure(values.depth)}`;
  if (event.command === "threshold")
    return rate == null ? `Threshold fixed at ${figure(value)}` : `Target rate ${percent(rate)}`;
  const rated = Object.entries(values ?? {}).map(([name, v]) => `${name} ${figure(v)}`);
  const about = channel ?? rated.join(", ");
  return capital(event.command.replace("_", " ")) + (about ? `: ${about}` : "");
}

function lineOf(event, fold) {
  const when = make("time", event.time == null ? "" : clock(event.time));
  return make(`li.${event.level ?? event.topic}`, when, make("div", wordsOf(event), fold));
}

function foldOf(code, earlier, open) {
  const lines = earlier.slice(-FOLDED).map((notice) => lineOf(notice));
  const summary = make("summary", `${earlier.length} earlier`);
  return element("details", { open, id: `fold-${code}` }, summary, make("ol", lines.reverse()));
}

const fromPad = (event) => event?.command === "rating" && event.arguments.values.depth == null;

export function events(link) {
  let listed = [];
  fill("events");

  return () => {
    const logs = [link.log("events"), link.log("notices")];
    if (logs.every((log, i) => !log.length || log === listed[i])) return;
    listed = logs;
    const [all, notices] = logs;
    // A hand on the rating pad must not push everything else out of sight.
    const kept = all.filter((event, i) => !(fromPad(event) && fromPad(all[i + 1])));
    const lines = kept.slice(-SHOWN).map((event) => [event.time, lineOf(event)]);
    const plain = notices.filter(
      ({ code, level }) => link.details || level !== "info" || !TECHNICAL.includes(code),
    );
    for (const [code, group] of Map.groupBy(plain, (notice) => notice.code)) {
      const latest = group.pop();
      const fold = group.length > 0 && foldOf(code, group, byId(`fold-${code}`)?.open);
      lines.unshift([latest.time ?? 0, lineOf(latest, fold)]);
    }
    const focused = document.activeElement.closest("#events details")?.id;
    lines.sort((a, b) => a[0] - b[0]);
    fill("events", lines.map(([, line]) => line).reverse());
    if (focused) byId(focused)?.querySelector("summary").focus({ preventScroll: true });
  };
}
