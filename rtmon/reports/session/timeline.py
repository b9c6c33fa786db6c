"""The timeline of a session: blocks, pauses, hypnosis phases, music excerpts and ratings."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

from rtmon.reports.session.running_stats import Moments

PHASES = ("induction", "deepening", "suggestion", "return")
"""The markers that begin the phases of a hypnosis session."""

_EXCERPT = re.compile(r"music \d{1,6}")
_MOST = 1000  # of each kind


@dataclass
class Period:
    """A part of the session, in seconds."""

    name: str
    start: float
    stop: float | None = None
    """None if it lasted to the end of the recording."""
    estimates: defaultdict[str, Moments] = field(default_factory=lambda: defaultdict(Moments))
    """By model, outside pauses. Only phases and excerpts have them."""
    rating: dict[str, float] = field(default_factory=dict)
    """What an excerpt was rated after its end."""


class Periods(list[Period]):
    """Periods of one kind, which do not overlap."""

    @property
    def current(self) -> Period | None:
        return self[-1] if self and self[-1].stop is None else None

    def begin(self, name: str, time: float) -> None:
        self.end(time)
        if len(self) < _MOST:
            self.append(Period(name, time))

    def end(self, time: float) -> None:
        if period := self.current:
            period.stop = time

    def spans(self, end: float) -> list[tuple[float, float]]:
        """Each start and stop, in a recording of ``end`` seconds."""
        return [(each.start, end if each.stop is None else each.stop) for each in self]


@dataclass
class Segment:
    """A block of the protocol, or as much of one as ran under one baseline."""

    kind: str
    block: int
    start: float
    stop: float
    baseline: int
    """How often the baseline had been restarted."""
    hops: int = 0
    """Not counting pauses."""
    clean: int = 0
    rewarded: int = 0
    left: float = 0.0
    signals: defaultdict[str, Moments] = field(default_factory=lambda: defaultdict(Moments))


@dataclass(frozen=True)
class ThresholdChange:
    """The operator fixed a rule's threshold at ``value``, or let it adapt to ``rate``."""

    time: float
    rule: str
    value: float | None
    rate: float | None


@dataclass(frozen=True)
class DepthRating:
    """A rating of depth, with each model's estimate just before it."""

    time: float
    value: float
    estimates: dict[str, float | None]


class Timeline:
    """Follows the markers, ratings and pauses of a session."""

    def __init__(self) -> None:
        self.baselines, self.pauses, self.eyes = Periods(), Periods(), Periods()
        """Those of ``eyes`` are named by the warning that the eyes were not as in the baseline."""
        self.phases, self.excerpts = Periods(), Periods()
        self.depth_ratings: list[DepthRating] = []

    def mark(self, time: float, text: str) -> None:
        if text in PHASES:
            if not (self.phases and self.phases[-1].name == text):
                self.phases.begin(text, time)
        elif text == "music end":
            self.excerpts.end(time)
        elif _EXCERPT.fullmatch(text):
            self.excerpts.begin(text.removeprefix("music "), time)

    def rate(
        self, time: float, values: dict[str, float], estimates: dict[str, float | None]
    ) -> None:
        if "depth" in values and len(self.depth_ratings) < _MOST:
            self.depth_ratings.append(DepthRating(time, values["depth"], estimates))
        if "valence" in values and self.excerpts and not self.excerpts.current:
            self.excerpts[-1].rating = self.excerpts[-1].rating or values

    def add_estimate(self, model: str, value: float) -> None:
        for periods in (self.phases, self.excerpts):
            if period := periods.current:
                period.estimates[model].add(value)
