"""Running statistics, in memory that does not grow with the length of a session."""

import math
from copy import deepcopy
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from rtmon.stream import Floats

_BINS = 800
_LINES = 200


class DecimatedSeries:
    """A decimated time series: means over time bins, which double in width when they run out."""

    def __init__(self, width: float, *shape: int) -> None:
        self.width = width
        """Seconds."""
        self._sums = np.zeros((_BINS, *shape))
        self._counts = np.zeros((_BINS, *shape), np.int32)
        self._seen = np.zeros(_BINS, bool)

    def add(self, time: float, values: ArrayLike | list[float | None] | None) -> None:
        """``values`` has the shape given at the start. None and NaN are left out of the means."""
        while time > _BINS * self.width:
            self._widen()
        at, numbers = max(0, math.ceil(time / self.width) - 1), np.asarray(values, float)
        known = np.isfinite(numbers)
        self._sums[at] += np.where(known, numbers, 0.0)
        self._counts[at] += known
        self._seen[at] = True

    def __bool__(self) -> bool:
        return bool(self._counts.any())

    def bins(self) -> Floats:
        """(bins, *shape) from time 0 to the last addition; NaN where a bin has no number."""
        end = np.flatnonzero(self._seen).max(initial=0) + 1
        return self._sums[:end] / np.where(self._counts[:end], self._counts[:end], np.nan)

    def points(self) -> tuple[Floats, Floats]:
        """The seconds and means of the bins that were added to."""
        places = np.flatnonzero(self._seen)
        return (places + 0.5) * self.width, self.bins()[places]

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
class Log:
    """An event log: the first events in full, and the count and times of them all."""

    ticks: DecimatedSeries = field(default_factory=lambda: DecimatedSeries(0.125))
    lines: list[tuple[float, str]] = field(default_factory=list)
    count: int = 0

    def add(self, time: float, text: str) -> None:
        self.count += 1
        self.ticks.add(time, 1.0)
        if len(self.lines) < _LINES:
            self.lines.append((time, text if len(text) <= 500 else text[:500] + "…"))
