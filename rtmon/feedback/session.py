"""A neurofeedback session: the protocol's current block, and whether each hop earns reward."""

import math
from collections.abc import Iterator
from typing import Any, Literal

import msgspec

from rtmon.errors import UserError, listing
from rtmon.feedback.electrodes import sites
from rtmon.feedback.protocol import Block, Protocol
from rtmon.feedback.signals import Signals
from rtmon.feedback.threshold import Threshold
from rtmon.pipeline import Hop, Pipeline
from rtmon.stream import Notice

State = Literal["baseline", "training", "rest", "paused", "done"]

_PROMPTS = {"baseline": "Baseline: sit still and relax.", "training": "Training", "rest": "Rest"}
_SLACK = 1e-6  # seconds


class RuleState(msgspec.Struct, frozen=True):
    """One rule at one hop."""

    value: float
    threshold: float | None
    met: bool


class Feedback(msgspec.Struct, frozen=True, kw_only=True):
    """The feedback for one hop."""

    state: State
    block: int
    """0 for the opening baseline, then counted from 1."""
    left: float
    """Seconds in this block; 0 in one that has no end."""
    elapsed: float = 0.0
    """Seconds into this block, not counting pauses."""
    reward: bool = False
    level: float | None = None
    """From 0 to 1, for a display or a sound; 0.5 is the threshold. Null outside clean training."""
    reward_rate: float | None = None
    """The share of this block's clean hops that were rewarded."""
    reason: str | None = None
    """Why there is no reward, unless it is that a reward rule is not met."""
    rules: dict[str, RuleState] = {}


class FeedbackSession:
    """Runs a protocol on the hops of ``pipeline``, which must have its models and probes.

    ``donor`` yields values that take the place of the person's own in the reward rules, for sham.
    The person's own artefacts and inhibits still stop the reward, as they would in the real arm.
    """

    def __init__(
        self, protocol: Protocol, pipeline: Pipeline, *, donor: Iterator[list[float]] | None = None
    ) -> None:
        self._protocol, self._donor = protocol, donor
        self._signals = Signals(protocol, pipeline)
        self._hop, self._rate = pipeline.settings.hop, pipeline.info.rate
        self._thresholds = {rule.title: Threshold(rule, hop=self._hop) for rule in protocol.rules}
        titles = (facts.title for facts in self._signals.facts)
        self.models = dict(zip(self._signals.keys, titles, strict=True))
        """Each rule's title in plain words, by the name of its model in the pipeline."""
        rewarded = (pipeline.bound(key)[0] for key in self._signals.keys[: len(protocol.rewards)])
        self._rewards_depth = any(each.describe().get("scale") == "depth" for each in rewarded)
        self._skips_inhibited = pipeline.settings.skip_inhibited
        self._course = protocol.course
        self._baseline = pipeline.settings.baseline
        self._clock, self._opens = pipeline.clock, protocol.opening is not None
        self._index = self._hops = self._clean = self._rewarded = self._run = 0
        self._announced: tuple[State, int] | None = None
        self.paused = False

    def describe(self) -> dict[str, Any]:
        protocol = self._protocol
        opening = [Block("baseline", self._baseline)] if protocol.opening else []
        rules = {
            rule.title: msgspec.to_builtins(rule)
            | {"role": role, "direction": rule.direction, "features": inputs.features}
            | facts._asdict()
            for rule, role, inputs, facts in zip(
                protocol.rules,
                ["reward"] * len(protocol.rewards) + ["inhibit"] * len(protocol.inhibits),
                self._signals.inputs,
                self._signals.facts,
                strict=True,
            )
        }
        plain = ("name", "description", "caveat", "eyes_closed", "dwell")
        blocks = msgspec.to_builtins(opening + self._course)
        return {key: getattr(protocol, key) for key in plain} | {"blocks": blocks, "rules": rules}

    def notices(self) -> list[Notice]:
        """The electrodes that the rules use, and those that stand in."""
        facts = self._signals.facts
        used = list(dict.fromkeys(name for each in facts for name in each.channels))
        texts = [f"The protocol uses {sites(used)}."] if used else []
        texts += dict.fromkeys(each.stand_in for each in facts if each.stand_in)
        return [Notice("protocol", " ".join(texts), "info")] if texts else []

    def restart_baseline(self) -> None:
        """The course waits for the new baseline, and then goes on from where it was."""
        self._opens, self._announced = True, None
        for threshold in self._thresholds.values():
            threshold.forget()

    def set_threshold(self, rule: str | None, *, value: float | None, rate: float | None) -> None:
        title = self._protocol.rewards[0].title if rule is None else rule
        if title not in self._thresholds:
            raise UserError(
                f"The protocol has no rule called {title}.", f"Name {listing(self._thresholds)}."
            )
        self._thresholds[title].change(value=value, rate=rate)

    def update(self, hop: Hop, *, asleep: bool = False) -> Feedback | None:
        """Take any hop or late result. There is feedback for each of the run's own hops.

        While the person is ``asleep``, depth earns no reward and moves no threshold.
        """
        self._signals.take(hop)
        if not hop.has_quality:
            return None
        state, block, left, elapsed = self._advance(hop.sample)
        own = "sleep" if asleep and self._rewards_depth else self._signals.read(hop)
        run, self._run = self._run, 0
        feedback = Feedback(state=state, block=block, left=left, elapsed=elapsed, reason=state)
        if state in ("paused", "done"):
            return feedback
        if isinstance(own, str) and state == "training":
            return self._finish(feedback, reason=own)
        if isinstance(own, str):
            return msgspec.structs.replace(feedback, rules=self._rewards_alone(hop))

        rules, levels = {}, []
        count = len(self._protocol.rewards)
        shown = next(self._donor)[:count] + own[count:] if self._donor else own
        for (title, threshold), value, true in zip(
            self._thresholds.items(), shown, own, strict=True
        ):
            limit = threshold.value
            met, level = (False, 0.0) if limit is None else threshold.judge(value, limit)
            rules[title] = RuleState(true, limit, met)
            levels.append(level)
        # What an inhibit catches would raise the real arm's reward thresholds, and not the sham's.
        spoilt = self._skips_inhibited and any(rule.met for rule in list(rules.values())[count:])
        for number, (title, threshold) in enumerate(self._thresholds.items()):
            if not spoilt or number >= count or rules[title].threshold is None:
                threshold.learn(shown[number])
        if state != "training":
            return msgspec.structs.replace(feedback, rules=rules)
        if any(rule.threshold is None for rule in rules.values()):
            return self._finish(feedback, reason="baseline", rules=rules)
        return self._decide(feedback, rules, levels, run)

    def prompt(self, feedback: Feedback) -> str | None:
        """What to tell the person, if this feedback is the first of a new state."""
        if self._announced == (feedback.state, feedback.block):
            return None
        state, block = self._announced = feedback.state, feedback.block
        if state in ("paused", "done"):
            return "Paused" if state == "paused" else "Finished. Thank you."
        current = self._course[block - 1] if block else self._protocol.opening
        return (current and current.prompt) or _PROMPTS[state]

    def _rewards_alone(self, hop: Hop) -> dict[str, RuleState]:
        """The rewarded signals, for a report, while an inhibit still waits for its baseline."""
        values = self._signals.read(hop, len(self._protocol.rewards))
        if isinstance(values, str):
            return {}
        return {
            t: RuleState(v, None, False) for t, v in zip(self._thresholds, values, strict=False)
        }

    def _decide(
        self, feedback: Feedback, rules: dict[str, RuleState], levels: list[float], run: int
    ) -> Feedback:
        count, titles = len(self._protocol.rewards), list(rules)
        self._clean += 1
        if inhibiting := [title for title in titles[count:] if rules[title].met]:
            reason = f"inhibit: {', '.join(inhibiting)}"
            return self._finish(feedback, reason=reason, rules=rules, level=0.0)
        met = all(rules[title].met for title in titles[:count])
        self._run = run + 1 if met else 0
        reward = met and run * self._hop >= self._protocol.dwell - _SLACK
        self._rewarded += reward
        for title in titles[:count]:
            self._thresholds[title].trim(reward)
        why = "dwell" if met and not reward else None
        level = min(levels[:count])
        return self._finish(feedback, reason=why, rules=rules, level=level, reward=reward)

    def _finish(self, feedback: Feedback, **fields: Any) -> Feedback:
        rate = self._rewarded / self._clean if self._clean else None
        return msgspec.structs.replace(feedback, reward_rate=rate, **fields)

    def _advance(self, sample: int) -> tuple[State, int, float, float]:
        """The state, the block's number, and its seconds left and gone, after one more hop."""
        if self._opens and not self._clock.is_up(sample):
            left = self._clock.left(sample) / self._rate
            return (
                "paused" if self._clock.held else "baseline",
                0,
                left,
                self._clock.length / self._rate - left,
            )
        if self._index < len(self._course) and not self.paused and self._left() <= _SLACK:
            self._index += 1
            self._hops = self._clean = self._rewarded = 0
        if self._index == len(self._course):
            return "done", self._index, 0.0, 0.0
        self._hops += not self.paused
        state = "paused" if self.paused else self._course[self._index].kind
        left = 0.0 if math.isinf(self._left()) else max(0.0, self._left())
        return state, self._index + 1, left, self._hops * self._hop

    def _left(self) -> float:
        return (self._course[self._index].seconds or math.inf) - self._hops * self._hop
