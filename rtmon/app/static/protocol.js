// Where the protocol stands, and why there is reward or none.

import { byId, make, write } from "./dom.js";
import { ABSENT, capital, clock, figure, percent } from "./words.js";

/** The place in `protocol.blocks` of the block that `feedback` is in. */
export function placeOf(protocol, feedback) {
  return feedback.block - (protocol.blocks[0].kind === "baseline" ? 0 : 1);
}

function ruleLine([name, { value, threshold, met }], rules) {
  const inhibit = rules[name].role === "inhibit";
  const tone = met ? (inhibit ? "warning" : "good") : "";
  const sign = threshold === null ? "of" : value < threshold ? "<" : "≥";
  const title = make("span", "clipped", inhibit ? `${name} (inhibit)` : name);
  return make(
    "li",
    "row",
    title,
    make("span", tone, `${figure(value)} ${sign} ${figure(threshold)}`),
  );
}

export function protocol(link) {
  const { protocol: plan, blinded } = link.meta;
  byId("protocol").hidden = !plan;
  if (!plan) return () => {};
  write(byId("protocol-name"), plan.name);
  byId("protocol").title = `${plan.description}\n${plan.caveat}`.trim();
  const fills = plan.blocks.slice(0, 400).map(() => make("i"));
  byId("blocks").replaceChildren(
    ...fills.map((fill, i) => {
      const block = make("span", plan.blocks[i].kind, fill);
      block.style.flex = plan.blocks[i].seconds;
      return block;
    }),
  );
  const count = plan.blocks.length - placeOf(plan, { block: 1 });

  return () => {
    const [feedback, last] = [link.fresh("feedback"), link.last("feedback")];
    const place = last ? placeOf(plan, last) : -1;
    fills.forEach((fill, i) => {
      const done = last?.state === "done" || i < place;
      fill.style.width = percent(
        done ? 1 : i === place ? Math.max(0, 1 - last.left / plan.blocks[i].seconds) : 0,
      );
    });
    const where = feedback?.block ? `, block ${feedback.block} of ${count}` : "";
    write(
      byId("block"),
      last?.state === "done" ? "Finished" : feedback ? capital(feedback.state) + where : ABSENT,
    );
    write(byId("block-left"), feedback ? clock(Math.ceil(feedback.left)) : "");
    const why = feedback?.state === "training" && feedback.reason ? `: ${feedback.reason}` : "";
    write(
      byId("reward"),
      !feedback ? ABSENT : feedback.reward ? "Reward" : `No reward${why}`,
      `clipped${feedback?.reward ? " good" : ""}`,
    );
    write(
      byId("reward-rate"),
      feedback?.reward_rate == null ? "" : `${percent(feedback.reward_rate)} of block`,
    );
    byId("level").className = feedback?.reward ? "good" : "";
    byId("level").firstChild.style.width = percent(feedback?.level ?? 0);
    const lines = Object.keys(blinded ? {} : plan.rules).map((name) => {
      const state = feedback?.rules[name];
      return state
        ? ruleLine([name, state], plan.rules)
        : make("li", "row", make("span", "clipped", name), make("span", "", ABSENT));
    });
    byId("rules").replaceChildren(...lines);
  };
}
