// Where the protocol stands, and why there is reward or none.

import { byId, make, write } from "../common/dom.js";
import { ABSENT, capital, clock, figure, percent, plainReason, ruleTitle } from "./words.js";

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
  const title = make("span", "", ruleTitle(plan, name) + (inhibit ? " (stops reward)" : ""));
  return make("li", "row", title, make("span", tone, figure(value) + against));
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
  write(byId("protocol-name"), title ?? plan.name);
  byId("protocol").title = `${plan.description}\n${plan.caveat}`.trim();
  const fills = plan.blocks.slice(0, 400).map(() => make("i"));
  byId("blocks").replaceChildren(
    ...fills.map((fill, i) => {
      const block = make("span", plan.blocks[i].kind, fill);
      block.style.flex = plan.blocks[i].seconds ?? OPEN_WIDTH;
      return block;
    }),
  );
  const count = plan.blocks.length - placeOf(plan, { block: 1 });

  return () => {
    const [feedback, last] = [link.fresh("feedback"), link.last("feedback")];
    const place = last ? placeOf(plan, last) : -1;
    fills.forEach((fill, i) => {
      const done = last?.state === "done" || i < place;
      const { seconds } = plan.blocks[i];
      const share = i !== place ? 0 : seconds ? Math.max(0, 1 - last.left / seconds) : 1;
      fill.style.width = percent(done ? 1 : share);
    });
    const open = plan.blocks[place]?.seconds === null;
    const where = feedback?.block && count > 1 ? `, block ${feedback.block} of ${count}` : "";
    write(
      byId("block"),
      last?.state === "done" ? "Finished" : feedback ? capital(feedback.state) + where : ABSENT,
    );
    const time = open ? `${clock(last.elapsed)} so far` : `${clock(Math.ceil(last?.left))} left`;
    write(byId("block-left"), feedback ? time : "");
    write(byId("why"), whyNoReward(plan, feedback));
    write(
      byId("reward"),
      !feedback ? ABSENT : feedback.reward ? "Reward" : "No reward",
      feedback?.reward ? "good" : "",
    );
    write(
      byId("reward-rate"),
      feedback?.reward_rate == null ? "" : `${percent(feedback.reward_rate)} rewarded so far`,
    );
    byId("level").className = feedback?.reward ? "good" : "";
    byId("level").firstChild.style.width = percent(feedback?.level ?? 0);
    const names = Object.keys(blinded ? {} : plan.rules);
    const lines = names.map((name) => ruleLine(plan, name, feedback?.rules[name]));
    byId("rules").replaceChildren(...lines);
  };
}
