// The operator's page. Each panel is set up for a run, and gives the function that draws it.

import { byId } from "../common/dom.js";
import { Calibration } from "./calibration.js";
import { connectivity } from "./connectivity.js";
import { contact } from "./contact.js";
import { controls } from "./controls.js";
import { courses } from "./courses.js";
import { depth } from "./depth.js";
import { events } from "./events.js";
import { fit } from "./fit.js";
import { drawHeader } from "./header.js";
import { hypnosis } from "./hypnosis.js";
import { Link } from "./link.js";
import { participantWindow } from "./participant-window.js";
import { protocol } from "./protocol.js";
import { Session } from "./session.js";
import { spectrum } from "./spectrum.js";
import { drawStage, stageOf } from "./stage.js";
import { timing } from "./timing.js";
import { topomaps } from "./topomaps.js";
import { traces } from "./traces.js";

const [SLOW_MS, SESSION_MS] = [250, 1000];
const PANELS = [
  controls,
  contact,
  fit,
  participantWindow,
  protocol,
  depth,
  hypnosis,
  courses,
  events,
];
const session = new Session();
let [drawTraces, panels, asked, drawn] = [() => {}, [], false, -Infinity];
let calibration = null;

/** What the session is for. The plain dashboard shows whatever the run has. */
function purposeOf(meta, { value, kind }) {
  const plain = "hypnosis" in meta.models ? "hypnosis" : null;
  return {
    session: value,
    kind,
    title: value?.title,
    noun: value ? "session" : "run",
    depthModel: value ? value.depth_model : plain,
  };
}

function setUp() {
  if (!link.meta || !session.known) return;
  const { blinded } = link.meta;
  const purpose = purposeOf(link.meta, session);
  document.body.classList.toggle("excerpts", purpose.kind.excerpts);
  for (const panel of document.querySelectorAll(".unblinding"))
    panel.toggleAttribute("hidden", Boolean(blinded));
  byId("concealed").hidden = !blinded;
  const details = blinded ? [timing] : [timing, spectrum, topomaps, connectivity];
  panels = [...PANELS, ...(link.details ? details : [])].map((panel) => panel(link, purpose));
  drawTraces = traces(link);
  drawn = -Infinity;
}

function draw(time) {
  asked = false;
  const stage = session.known ? stageOf(link, session.value) : "connecting";
  drawHeader(stage, link, session);
  if (!session.known) return;
  drawStage(stage, link, session.value);
  if (byId("panels").hidden) return;
  drawTraces();
  if (time - drawn < 0.8 * SLOW_MS) return;
  drawn = time;
  for (const drawPanel of panels) drawPanel();
}

function onUpdate() {
  if (stageOf(link, session.value) === "ended") calibration?.close();
  calibration?.update();
  if (!asked) requestAnimationFrame(draw);
  asked = true;
}

async function followSession() {
  const [known, id] = [session.known, session.value?.id];
  await session.refresh();
  setTimeout(followSession, SESSION_MS);
  if (session.known === known && session.value?.id === id) return;
  if (known) link.restart(); // What it holds may be the last session's.
  calibration?.close();
  calibration = session.kind.excerpts ? new Calibration(link, session.value) : null;
  setUp();
  onUpdate();
}

function showDetails(shown) {
  link.details = shown;
  byId("details").hidden = !shown;
  byId("show-details").ariaExpanded = shown;
  history.replaceState(null, "", shown ? "?details" : location.pathname);
  setUp();
}

const link = new Link("operator", { onRun: setUp, onUpdate });
showDetails(new URLSearchParams(location.search).has("details"));
byId("show-details").onclick = () => showDetails(!link.details);
followSession();
setInterval(onUpdate, SLOW_MS); // Values go stale when nothing comes.
