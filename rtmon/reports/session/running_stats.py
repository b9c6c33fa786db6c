"""Running statistics, in memory that does not grow with the length of a session."""

import math
import re
from copy import deepcopy
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from rtmon.stream import Floats

_BINS = 800
_LINES = 200
_BATCH = 64
_NUMBER = re.compile(r"(?<![\w.])\d[\d.,]*")  # but not the digit of O1


class DecimatedSeries:
    """A decimated time series: means over time bins, which double in width when they run out."""

    def __init__(self, width: float, *shape: int) -> None:
        self.width = width
        """Seconds."""
        self._sums = np.zeros((_BINS, *shape))
        self._counts = np.zeros((_BINS, *shape), np.int32)
        self._seen = np.zeros(_BINS, bool)
        self._nothing = np.full(shape, np.nan).tolist()
        # Values wait here for their bin, since a NumPy call for each would take most of the time.
        self._waiting: list[object] = []
        self._bin = 0

    def add(self, time: float, values: ArrayLike | list[float | None] | None) -> None:
        """``values`` has the shape given at the start. None and NaN are left out of the means."""
        if math.ceil(time / self.width) - 1 != self._bin or len(self._waiting) == _BATCH:
            self._flush()
            while time > _BINS * self.width:
                self._widen()
            self._bin = max(0, math.ceil(time / self.width) - 1)
        self._waiting.append(self._nothing if values is None else values)

    def _flush(self) -> None:
        if self._waiting:
            numbers = np.array(self._waiting, float)
            known = np.isfinite(numbers)
            self._sums[self._bin] += numbers.sum(axis=0, where=known)
            self._counts[self._bin] += known.sum(axis=0)
            self._seen[self._bin] = True
            self._waiting.clear()

    def __bool__(self) -> bool:
        self._flush()
        return bool(self._counts.any())

    def bins(self) -> Floats:
        """(bins, *shape) from time 0 to the last addition; NaN where a bin has no number."""
        self._flush()
        end = np.flatnonzero(self._seen).max(initial=0) + 1
        return self._sums[:end] / np.where(self._counts[:end], self._counts[:end], np.nan)

    def points(self) -> tuple[Floats, Floats]:
        """The seconds and means of the bins that were added to."""
        means = self.bins()
        places = np.flatnonzero(self._seen)
        return (places + 0.5) * self.width, means[places]

    def coarse(self, most: int) -> "DecimatedSeries":
        """A copy with at most ``most`` bins in use."""
        copy = deepcopy(self)
        while len(copy.bins()) > most:
            copy._widen()
        return copy

    def _widen(self) -> None:
        self.width *= 2
        for bins in (self._sums, self._counts, self._seen):
            bins[: _BINS // 2] = bins[::2] + bins[1::2]
            bins[_BINS // 2 :] = 0

    def totals(self) -> Floats:
        self._flush()
        return np.asarray(self._sums.sum(axis=0))


@dataclass
class Moments:
    """A running mean and standard deviation, by Welford's method."""

    count: int = 0
    mean: float = 0.0
    _squares: float = 0.0

    def add(self, value: float) -> None:
        self.count += 1
        step = value - self.mean
        self.mean += step / self.count
        self._squares += step * (value - self.mean)

    @property
    def sd(self) -> float:
        return math.sqrt(self._squares / max(1, self.count))


@dataclass
class Line:
    """An event in a log, and the later ones that are folded into it."""

    time: float
    text: str
    last: float
    count: int = 1


@dataclass
class Log:
    """An event log: the first events in full, and the count and times of them all.

    With ``folds``, events whose texts differ only in their numbers share a line.
    """

    folds: bool = False
    ticks: DecimatedSeries = field(default_factory=lambda: DecimatedSeries(0.125))
    count: int = 0
    _lines: dict[object, Line] = field(default_factory=dict)

    @property
    def lines(self) -> list[Line]:
        return list(self._lines.values())

    def add(self, time: float, text: str) -> None:
        self.count += 1
        self.ticks.add(time, 1.0)
        text = text if len(text) <= 500 else text[:500] + "…"
        key = _NUMBER.sub("0", text) if self.folds else self.count
        if line := self._lines.get(key):
            line.last, line.count = time, line.count + 1
        elif len(self._lines) < _LINES:
            self._lines[key] = Line(time, text, time)
