// Each channel's quality: on the head, and in words for those that need attention.

import { byId, make, refill, write } from "../common/dom.js";
import { COLOURS, label, line } from "./canvas.js";
import { beginHead, disc, distance, PLACES, sitesOf } from "./head.js";

const TONES = {
  ok: "good",
  repaired: "repaired",
  excluded: "excluded",
  line: "warning",
  artefact: "warning",
  "warm-up": "muted",
};
const URGENCY = ["error", "excluded", "warning", "muted", "good", "repaired"];
export const USABLE = ["ok", "line", "repaired"];
const FILLS = { good: "#17352f", repaired: "#17363f" };
const WORDS = {
  ok: "Good, not on the map",
  repaired: "Repaired",
  excluded: "Excluded",
  line: "Mains hum",
  "warm-up": "Settling",
  gap: "Samples lost",
  railed: "At the amplifier's limit",
  flat: "Flat",
  noisy: "Noisy",
  artefact: "Movement or blinks",
  reference: "Bad reference",
};
const ADVICE = {
  line: "Usable, but the contact is weak. Wet the sensor, and move power cables away.",
  gap: "Move the headset nearer to its receiver, and check its battery.",
  railed: "Part the hair, wet the sensor and press it on for a few seconds.",
  flat: "There is no signal. Check that the sensor is in place and touches the scalp.",
  noisy: "Ask them to relax the jaw and neck. If it lasts, part the hair and wet the sensor.",
  artefact: "Ask them to sit still for a moment. If it lasts, re-seat the sensor.",
  reference: "Wet and re-seat the reference sensors, which usually sit at the ears.",
  excluded: "It is recorded, but not used. Choose it below to restore it.",
  repaired: "Usable. Blinks and brief noise are being taken out.",
};

export const toneOf = (state) => (state ? (TONES[state] ?? "error") : "absent");

const gradeTone = (grade) => (grade >= 3 ? "good" : grade >= 1 ? "warning" : "error");

/** The headset's own grade, if it is under 4, as so many quarters of a ring. */
function drawGrade(pen, point, radius, grade) {
  for (let quarter = 0; quarter < 4; quarter++) {
    const start = ((quarter - 1) * Math.PI) / 2;
    pen.beginPath();
    pen.arc(...point, radius, start + 0.16, start + Math.PI / 2 - 0.16);
    pen.strokeStyle = quarter < grade || grade < 1 ? COLOURS[gradeTone(grade)] : COLOURS.rule;
    pen.lineWidth = grade < 1 ? 0.7 : 1.8;
    pen.stroke();
  }
}

function gradesInWords(grades) {
  const at = (tone) => grades.filter(([, grade]) => gradeTone(grade) === tone).map(([n]) => n);
  const faults = Object.entries({ none: at("error"), poor: at("warning") })
    .filter(([, names]) => names.length)
    .map(([word, names]) => `${word} at ${names.length > 6 ? names.length : names.join(", ")}`);
  const advice = faults.length ? ". Wet and re-seat those sensors." : "";
  return `Headset's contact: ${faults.join("; ") || "good"}${advice}`;
}

export function contact(link) {
  const { channels } = link.meta;
  const sites = sitesOf(channels);
  const spacings = sites.flatMap((a, i) =>
    sites.slice(0, i).map((b) => distance(a.place, b.place)),
  );
  const size = spacings.reduce((least, each) => Math.min(least, 0.5 * each), 0.135);

  function faultLine([state, names]) {
    const who = names.length === channels.length && names.length > 4 ? "all" : names.join(", ");
    const fault = make(`b.${toneOf(state)}`, `${WORDS[state] ?? state}: `);
    return make("li", fault, who, make("p.advice", ADVICE[state]));
  }

  return () => {
    const { channels: states, contact: grades = {} } = link.fresh("quality") ?? {};
    const graded = Object.entries(grades);
    const { pen, radius, at, outline } = beginHead(byId("contact"));
    outline();
    byId("contact").onclick = ({ offsetX, offsetY }) => {
      const click = [offsetX, offsetY];
      const hit = sites.find(({ place }) => distance(at(place), click) <= size * radius);
      if (!hit) return;
      byId("channel").value = hit.name;
      byId("exclude").focus();
    };
    for (const { name, place } of sites) {
      const tone = toneOf(states?.[name]);
      const [across, point] = [Math.max(2, size * radius), at(place)];
      if (grades[name] < 4) drawGrade(pen, point, across + 2, grades[name]);
      // Trouble is a solid disc and all else a ring, so that colour is not the only sign.
      const trouble = tone === "warning" || tone === "error";
      disc(pen, point, across, COLOURS[tone]);
      if (!trouble) disc(pen, point, across - 1.5, FILLS[tone] ?? COLOURS.panel);
      if (tone === "excluded") {
        const ends = [-across, across].map((step) => [point[0] + step, point[1] - step]);
        line(pen, ends, COLOURS.excluded, 1.5);
      }
      const colour = trouble ? COLOURS.panel : states ? COLOURS.ink : COLOURS.absent;
      if (across > 7)
        label(pen, name, point[0], point[1] + 0.5, { colour, size: Math.min(15, 0.88 * across) });
    }

    const notable = (name) => states && (states[name] !== "ok" || !PLACES.has(name));
    const groups = [...Map.groupBy(channels.filter(notable), (name) => states[name])];
    const usable = channels.filter((name) => USABLE.includes(states?.[name])).length;
    write("contact-count", states ? `${usable} of ${channels.length} usable` : "no signal");
    byId("headset").hidden = !graded.length;
    write("headset", gradesInWords(graded));
    groups.sort((a, b) => URGENCY.indexOf(toneOf(a[0])) - URGENCY.indexOf(toneOf(b[0])));
    refill("faults", [channels, groups], () => groups.map(faultLine));
  };
}
