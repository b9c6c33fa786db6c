"""Learning curves: reward and the trained signal by block. Descriptive, with no tests."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from rtmon.reports.page import number, signed
from rtmon.reports.session.summary import FEWEST_SECONDS, Segment, SessionSummary
from rtmon.reports.session.words import model_title

# Settings that do not change what a signal's value means.
_SAME_SCALE = {"features", "hop", "baseline", "baseline_mode", "repair"}
_SAME_SCALE |= {"drop_dead", "skip_inhibited", "eyes_alarm", "sleep_alarm"}

_RELATIVE = ("z.", "fold.")
_UNITS = {"power": "µV²", "envelope": "µV", "ratio": "ratio", "z": "SD", "fold": "× baseline"}
_AT_BASELINE = {"SD": 0.0, "× baseline": 1.0}  # by definition
_CHANGE_UNITS = dict.fromkeys(("µV²", "µV", "ratio", "× baseline"), "%")
_CHANGE_UNITS |= {"SD": "SD", "share": "percentage points", "points": "points"}


def _digits(value: float | None) -> int:
    size = math.floor(math.log10(abs(value))) if value and math.isfinite(value) else 0
    return min(max(2 - size, 0), 3)


def amount(value: float | None) -> str:
    """Format a value to about three significant figures."""
    return number(value, _digits(value))


def percent(share: float | None) -> str:
    """Format a share as a percentage, never rounded to 0% or 100%."""
    if share is None or math.isnan(share):
        return "–"
    return "<1%" if 0 < share < 0.005 else ">99%" if 0.995 <= share < 1 - 1e-9 else f"{share:.0%}"


def block_names(summary: SessionSummary) -> list[str]:
    """A name for each segment."""
    numbers: defaultdict[str, dict[int, int]] = defaultdict(dict)
    names = []
    for segment in summary.segments:
        known = numbers[segment.kind] if segment.block else {}
        again = ", continued" if segment.block in known else ""
        count = known.setdefault(segment.block, len(known) + 1)
        opening = "New baseline" if segment.baseline else "Baseline"
        kind = "Later baseline" if segment.kind == "baseline" else segment.kind.capitalize()
        names.append(f"{kind} {count}{again}" if segment.block else opening)
    return names


def reward_share(segments: Sequence[Segment]) -> float | None:
    """The share of clean training time that was rewarded."""
    clean = sum(segment.clean for segment in segments)
    return sum(segment.rewarded for segment in segments) / clean if clean else None


class Signal:
    """The signal of one feedback rule in one session, with its block means."""

    def __init__(self, summary: SessionSummary, title: str) -> None:
        self.summary, self.title, self.rule = summary, title, summary.rules[title]
        rule, features = self.rule, self.rule["features"]
        self.rewarded = rule["role"] == "reward"
        self.relative = "z" in rule or any(name.startswith(_RELATIVE) for name in features)
        """Whether its scale is set by the run's baseline."""
        self.rolling = self.relative and summary.facts.settings["baseline_mode"] == "rolling"
        families = {"z" if "z" in rule else name.partition(".")[0] for name in features}
        plain = len(families) == 1 and not {"estimate", "within"} & rule.keys()
        self.unit = _UNITS.get(families.pop(), "") if plain else "share" * ("within" in rule)
        self.model = summary.model_of(title)
        model = summary.facts.models.get(self.model or "", {})
        self.unit = "points" if model.get("scale") == "depth" else self.unit
        self.change_unit = _CHANGE_UNITS.get(self.unit, "")
        named = model_title(self.model, model) if self.model and not rule.get("name") else None
        self.label: str = named or rule.get("title") or title
        """The signal in plain words. ``title`` is the rule's name in messages and commands."""
        self.changes = [change for change in summary.threshold_changes if change.rule == title]
        # Only the last baseline's blocks are sure to be on one scale, and against one reference.
        training = [s for s in summary.training if self.mean(s) is not None]
        self.blocks = [s for s in training if s.baseline == training[-1].baseline]
        self.baseline = self.baseline_of(self.blocks[0]) if self.blocks else None
        moments = [block.signals[title] for block in self.blocks]
        count = sum(m.count for m in moments)
        self.training = sum(m.mean * m.count for m in moments) / count if count else None

    @property
    def adaptive(self) -> bool:
        """Whether its threshold adapted during any of the training."""
        starts = [0.0, *(change.time for change in self.changes)]
        rates = [self.rule.get("rate"), *(change.rate for change in self.changes)]
        spans = zip(starts, [*starts[1:], math.inf], rates, strict=True)
        return any(
            rate is not None and start < block.stop and block.start < stop
            for start, stop, rate in spans
            for block in self.summary.training
        )

    def mean(self, segment: Segment) -> float | None:
        moments = segment.signals[self.title]
        return moments.mean if moments.count * self.summary.hop >= FEWEST_SECONDS else None

    def baseline_of(self, segment: Segment) -> float | None:
        """The level of the baseline that ``segment`` ran under."""
        summary = self.summary
        opening = (s for s in summary.segments if not s.block and s.baseline == segment.baseline)
        if (measured := next(map(self.mean, opening), None)) is not None or self.rolling:
            return measured
        return summary.baseline_levels.get(self.model or "", _AT_BASELINE.get(self.unit))

    def difference(self, before: float | None, after: float | None) -> float | None:
        """The change in ``change_unit``: percent for a power, an amplitude or a ratio."""
        if before is None or after is None:
            return None
        if self.change_unit == "%":
            return 100 * (after / before - 1) if before > 0 else None
        return (after - before) * (100 if self.unit == "share" else 1)

    def change(self, before: float | None, after: float | None) -> str:
        """The `difference` as text, with its sign and unit."""
        if (value := self.difference(before, after)) is None:
            return "–"
        if self.change_unit == "%":
            return f"{signed(value, 0)}%"
        digits = {"share": 0, "points": 1, "SD": 2}.get(self.unit, _digits(value))
        return f"{signed(value, digits)} {self.change_unit}".strip()

    @property
    def against_baseline(self) -> str:
        return self.change(self.baseline, self.training)

    @property
    def first_to_last(self) -> str:
        if len(self.blocks) < 2 or self.rolling:
            return "–"
        return self.change(self.mean(self.blocks[0]), self.mean(self.blocks[-1]))

    @property
    def outcome(self) -> str:
        """The result of training, in a sentence or two."""
        if self.training is None:
            return f"No training block has {FEWEST_SECONDS:g} s of clean signal."
        unit = f" {self.unit}" if self.unit not in ("", "ratio", "share") else ""
        text = f"{self.label} averaged {amount(self.training)}{unit} in training"
        if self.baseline is not None:
            text += f", against {amount(self.baseline)}{unit} in the baseline"
        else:
            text += ". The recording holds no level for it in the baseline"
        if self.first_to_last != "–":
            text += f". From the first training block to the last it moved by {self.first_to_last}"
        aim = "raise" if self.rule["direction"] == "up" else "lower"
        return f"{text}. The aim was to {aim} it."

    @property
    def scale(self) -> object | None:
        """A key that is equal for sessions with comparable values; None if no other can be."""
        summary, facts = self.summary, self.summary.facts
        if self.relative and (self.rolling or summary.restarts or not summary.saved_baseline):
            return None
        settings = {key: value for key, value in facts.settings.items() if key not in _SAME_SCALE}
        settings["repair"] = summary.repair
        rule = [self.rule.get(key) for key in ("features", "within", "estimate", "direction")]
        anchor = summary.saved_baseline if self.relative else None
        model = facts.models if "estimate" in self.rule else None
        return repr((rule, settings, model, facts.device, facts.simulated, summary.arm, anchor))


def signals_of(summary: SessionSummary) -> list[Signal]:
    return [Signal(summary, title) for title in summary.rules]


@dataclass(frozen=True)
class Series:
    """One trained signal across comparable sessions, with their numbers in the report."""

    numbers: list[int]
    signals: list[Signal]


def comparable(summaries: Sequence[SessionSummary]) -> list[Series]:
    groups: defaultdict[object, Series] = defaultdict(lambda: Series([], []))
    for place, summary in enumerate(summaries, 1):
        for signal in signals_of(summary):
            if signal.rewarded and signal.training is not None and signal.scale is not None:
                groups[signal.scale].numbers.append(place)
                groups[signal.scale].signals.append(signal)
    return [series for series in groups.values() if len(set(series.numbers)) > 1]
