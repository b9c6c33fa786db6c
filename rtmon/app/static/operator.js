// The operator's page. Each panel is set up for a run, and gives the function that draws it.

import { connectivity } from "./connectivity.js";
import { contact } from "./contact.js";
import { controls } from "./controls.js";
import { courses } from "./courses.js";
import { byId } from "./dom.js";
import { events } from "./events.js";
import { drawHeader } from "./header.js";
import { Link } from "./link.js";
import { protocol } from "./protocol.js";
import { spectrum } from "./spectrum.js";
import { timing } from "./timing.js";
import { topomaps } from "./topomaps.js";
import { traces } from "./traces.js";

const SLOW_MS = 250;
let [drawTraces, panels, asked, drawn] = [() => {}, [], false, -Infinity];

function onRun() {
  const { blinded } = link.meta;
  for (const panel of document.querySelectorAll(".unblinding")) panel.hidden = blinded;
  byId("concealed").hidden = !blinded;
  const unblinding = blinded ? [] : [spectrum, topomaps, connectivity];
  panels = [controls, contact, protocol, timing, courses, events, ...unblinding].map((panel) =>
    panel(link),
  );
  drawTraces = traces(link);
}

function draw(time) {
  asked = false;
  drawHeader(link);
  drawTraces();
  if (time - drawn < 0.8 * SLOW_MS) return;
  drawn = time;
  for (const drawPanel of panels) drawPanel();
}

function onUpdate() {
  if (!asked) requestAnimationFrame(draw);
  asked = true;
}

const link = new Link("operator", { onRun, onUpdate });
setInterval(onUpdate, SLOW_MS); // Values go stale when nothing comes.
