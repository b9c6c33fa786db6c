// Where the protocol stands, and why there is reward or none.

import { byId, fill, make, write } from "../common/dom.js";
import { ABSENT, capital, clock, figure, percent } from "../common/format.js";
import { plainReason, ruleTitle } from "./words.js";

const OPEN_WIDTH = 900; // seconds that a block with no set length is drawn as

/** The place in `protocol.blocks` of the block that `feedback` is in. */
export function placeOf(protocol, feedback) {
  return feedback.block - (protocol.blocks[0].kind === "baseline" ? 0 : 1);
}

function ruleLine(plan, name, state) {
  const inhibit = plan.rules[name].role === "inhibit";
  const { value = null, threshold = null, met } = state ?? {};
  const tone = met ? (inhibit ? "warning" : "good") : "";
  const against =
    threshold === null ? "" : ` ${value < threshold ? "<" : "≥"} ${figure(threshold)}`;
  const title = make("span", ruleTitle(plan, name) + (inhibit ? " (stops reward)" : ""));
  return make("li.row", title, make(`span.${tone}`, figure(value) + against));
}

function whyNoReward(plan, feedback) {
  if (!feedback || feedback.reward) return "";
  if (feedback.state !== "training") return "Reward is given only during training";
  return plainReason(feedback.reason, plan) || "Not on target";
}

export function protocol(link, { title }) {
  const { protocol: plan, blinded } = link.meta;
  byId("protocol").hidden = !plan;
  if (!plan) return () => {};
  write("protocol-name", title ?? plan.name);
  byId("protocol").title = `${plan.description}\n${plan.caveat}`.trim();
  const bars = plan.blocks.slice(0, 400).map(() => make("i"));
  const blocks = bars.map((bar, i) => make(`span.${plan.blocks[i].kind}`, bar));
  for (const [i, { style }] of blocks.entries()) style.flex = plan.blocks[i].seconds ?? OPEN_WIDTH;
  fill("blocks", blocks);
  const count = plan.blocks.length - placeOf(plan, { block: 1 });

  return () => {
    const [feedback, last] = [link.fresh("feedback"), link.last("feedback")];
    const place = last ? placeOf(plan, last) : -1;
    bars.forEach((bar, i) => {
      const done = last?.state === "done" || i < place;
      const { seconds } = plan.blocks[i];
      const share = i !== place ? 0 : seconds ? Math.max(0, 1 - last.left / seconds) : 1;
      bar.style.width = percent(done ? 1 : share);
    });
    const open = plan.blocks[place]?.seconds === null;
    const where = feedback?.block && count > 1 ? `, block ${feedback.block} of ${count}` : "";
    const block = feedback ? capital(feedback.state) + where : ABSENT;
    write("block", last?.state === "done" ? "Finished" : block);
    const time = open ? `${clock(last.elapsed)} so far` : `${clock(Math.ceil(last?.left))} left`;
    write("block-left", feedback ? time : "");
    write("why", whyNoReward(plan, feedback));
    const [tone, rate] = [feedback?.reward ? "good" : "", percent(feedback?.reward_rate)];
    write("reward", !feedback ? ABSENT : feedback.reward ? "Reward" : "No reward", tone);
    write("reward-rate", rate && `${rate} rewarded so far`);
    byId("level").className = tone;
    byId("level").querySelector("i").style.width = percent(feedback?.level ?? 0);
    const names = Object.keys(blinded ? {} : plan.rules);
    const lines = names.map((name) => ruleLine(plan, name, feedback?.rules[name]));
    fill("rules", lines);
  };
}
