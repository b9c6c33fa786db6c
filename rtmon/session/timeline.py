"""The timeline of a session: baselines, pauses, hypnosis phases, music excerpts and ratings.

Times are in seconds. What happens at time ``t`` follows the window that ends at ``t``, so a period
holds the windows whose end is in (start, stop].
"""

import math
import re
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rtmon.baseline_clock import BaselineClock

CORRECTION = 4.0
"""Seconds within which a second rating of depth replaces the first."""

_EXCERPT = re.compile(r"music (\d{1,6})")
_EARLY = 1.0  # seconds by which an excerpt's rating may reach the recording before its end does


class Rating(NamedTuple):
    time: float
    value: float


@dataclass
class Period:
    """A part of the session. ``stop`` is infinite while it lasts."""

    name: str
    start: float
    stop: float = math.inf
    rating: dict[str, float] = field(default_factory=dict)
    """By scale, the last rating of an excerpt that was played to its end."""


class Periods(list[Period]):
    """Periods of one kind, in order. They do not overlap."""

    @property
    def current(self) -> Period | None:
        return self[-1] if self and math.isinf(self[-1].stop) else None

    def begin(self, name: str, time: float) -> None:
        self.end(time)
        self.append(Period(name, time))

    def end(self, time: float) -> None:
        if period := self.current:
            period.stop = time

    def at(self, time: float) -> int | None:
        """The index of the period that holds the window ending at ``time``."""
        index = bisect_left(self, time, key=lambda period: period.stop)
        return index if index < len(self) and self[index].start < time else None

    def spans(self, end: float) -> list[tuple[float, float]]:
        """Each start and stop, in a recording of ``end`` seconds."""
        return [(each.start, min(each.stop, max(end, each.start))) for each in self]


class Timeline:
    """What the `control` and `marker` messages of a session say happened in it.

    ``baseline`` is the baseline's length in seconds. With ``saved``, the session began with a
    saved one, and measured a baseline only if it was restarted.
    """

    PHASES = ("induction", "deepening", "suggestion", "return")
    """The markers that begin the phases of a hypnosis session."""

    def __init__(self, baseline: float, *, saved: bool = False) -> None:
        self._length = baseline
        self.baselines = [BaselineClock(0.0 if saved else baseline, 0.0)]
        """The first and each restart, with its ``start``, its ``end`` and its ``parts``."""
        self.pauses, self.phases, self.excerpts = Periods(), Periods(), Periods()
        self.ratings: dict[str, list[Rating]] = {}
        """By scale. A correction of depth changes the value, and keeps the time."""
        self.excerpts_done = 0
        """Those that were rated or skipped."""
        self.excerpt_step = "silence"
        """Then ``playing``, and ``rating`` from an excerpt's end until it is rated or skipped."""
        self._ended: Period | None = None
        self._last_feeling: tuple[float, dict[str, float]] = (-math.inf, {})

    def take(self, message: Mapping[str, Any]) -> None:
        """Follow the next message. Those of other topics change nothing."""
        time, clock = message["time"], self.baselines[-1]
        if message["topic"] == "marker":
            self._mark(time, message["text"])
        match message.get("command"):
            case "rating":
                given = message["arguments"]["values"]
                self._rate(time, {scale: float(value) for scale, value in given.items()})
            case "restart_baseline":
                self.baselines.append(new := BaselineClock(self._length, time))
                new.hold(clock.held, time)
            case "pause":
                clock.hold(clock.held or message["arguments"].get("hold_baseline", True), time)
                if not self.pauses.current:
                    self.pauses.begin("pause", time)
            case "resume":
                clock.hold(False, time)
                self.pauses.end(time)

    def baseline_at(self, time: float) -> int:
        """The index of the baseline that the window ending at ``time`` belongs to."""
        return max(0, bisect_left(self.baselines, time, key=lambda clock: clock.start) - 1)

    def baseline_spans(self, end: float) -> list[tuple[BaselineClock, float]]:
        """Each baseline with the time up to which it stood, in a recording of ``end`` seconds."""
        stops = [*(clock.start for clock in self.baselines[1:]), end]
        return list(zip(self.baselines, stops, strict=True))

    def _mark(self, time: float, text: str) -> None:
        if text in self.PHASES:
            if not (self.phases and self.phases[-1].name == text):
                self.phases.begin(text, time)
        elif named := _EXCERPT.fullmatch(text):
            self.excerpts.begin(named[1], time)
            self.excerpt_step, self._ended = "playing", None
        elif text == "music end" and (played := self.excerpts.current):
            played.stop, self._ended, self.excerpt_step = time, played, "rating"
            if self._last_feeling[0] > max(played.start, time - _EARLY):
                self._rate_excerpt(self._last_feeling[1])
        elif text == "excerpt skipped":
            self.excerpts.end(time)
            self.excerpts_done += 1
            self.excerpt_step, self._ended = "silence", None

    def _rate(self, time: float, values: dict[str, float]) -> None:
        for scale, value in values.items():
            given = self.ratings.setdefault(scale, [])
            if scale == "depth" and given and time - given[-1].time < CORRECTION:
                given[-1] = given[-1]._replace(value=value)
            else:
                given.append(Rating(time, value))
        if "valence" in values:
            self._last_feeling = time, values
            self._rate_excerpt(values)

    def _rate_excerpt(self, values: dict[str, float]) -> None:
        if self._ended:
            self.excerpts_done += not self._ended.rating
            self._ended.rating, self.excerpt_step = values, "silence"
