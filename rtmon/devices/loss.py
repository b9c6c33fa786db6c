"""Sample loss detection from a device's counter and from missing values."""

from itertools import pairwise

import numpy as np

from rtmon.devices.profiles import Counter
from rtmon.stream import Floats, Notice

MAX_FILL_SECONDS = 60.0
"""A longer gap is shortened to this, so that a wild counter or clock cannot exhaust memory."""
_MAX_FILL_VALUES = 1 << 23
_STEPS_TO_TRUST = 4
_JUMPS_TO_DOUBT = 8
# Counters travel as float32, which skips odd numbers from here on.
_EXACT_BELOW = 1 << 24


def most_filled(rate: float, width: int) -> int:
    """The most NaN rows to insert for one gap."""
    return max(1, min(round(MAX_FILL_SECONDS * rate), _MAX_FILL_VALUES // width))


def gap_notice(lost: int, rate: float, why: str, *, filled: int | None = None) -> Notice:
    """Report ``lost`` samples. ``filled`` is the number of NaN rows inserted, if fewer."""
    count = "1 sample" if lost == 1 else f"{lost} samples"
    text = f"{count} ({lost / rate:.3f} s) lost: {why}."
    if filled is not None and filled < lost:
        text += f" The gap is shortened to {filled / rate:g} s."
    return Notice("gap", text, lost=lost)


class CounterTracker:
    """Sample counter tracker: finds the jumps that mean lost samples.

    A column is trusted after four regular steps, and no longer after eight jumps in a row. So a
    filtered or mislabelled column causes no false gaps. A counter that sticks and then catches up,
    as in 6, 6, 8, has lost nothing.
    """

    def __init__(self, counter: Counter) -> None:
        self._counter = counter
        self._last = np.nan
        self._highest = 0.0
        self._steps = 0
        self._jumps = 0
        self._trusted = False
        self._held = self._held_before = 1
        """The rows that have shown the last value, and the one before it."""

    @property
    def cycle(self) -> float:
        """The period in samples: inf if the counter never wraps, 0 if unknown."""
        counter = self._counter
        if not self._trusted or not (counter.endless or counter.periods):
            return 0.0
        return np.inf if counter.endless else self._period() * counter.repeat / counter.step

    def _period(self) -> int:
        possible = (period for period in self._counter.periods if period > self._highest)
        return min(possible, default=max(self._counter.periods))

    def jumps(self, values: Floats) -> list[tuple[int, int]]:
        """(row, samples lost just before it) for each jump; 0 lost for a restart."""
        found = []
        for row, raw in enumerate(values.tolist()):
            value = round(raw) if abs(raw) < _EXACT_BELOW else np.nan
            delta, self._last = value - self._last, value
            if value > self._highest:
                self._highest = value
            if delta == 0:
                self._held += 1
                continue
            stuck = max(0, self._held - max(self._counter.repeat, self._held_before))
            self._held, self._held_before = 1, self._held
            if delta == self._counter.step:
                self._steps, self._jumps = self._steps + 1, 0
                self._trusted |= self._steps >= _STEPS_TO_TRUST
            elif abs(delta) > 0 and (lost := self._lost_in(int(delta), stuck)) is not None:
                found.append((row, lost))
        return found

    def _lost_in(self, delta: int, stuck: int) -> int | None:
        counter = self._counter
        if counter.periods:
            delta %= self._period()
        if 0 <= delta < 2 * counter.step or (delta < 0 and not counter.endless):
            return None
        lost = (delta // counter.step - 1) * counter.repeat - stuck
        if delta > 0 and lost <= 0:
            return None
        self._steps = 0
        self._jumps += 1
        self._trusted &= self._jumps < _JUMPS_TO_DOUBT
        return max(0, lost) if self._trusted else None


class MissingSegments:
    """Run-length counter of missing rows, across chunks."""

    def __init__(self, long: int) -> None:
        self._long = long
        self.open = 0
        """The length of the segment that has not ended yet."""

    def update(self, missing: np.ndarray) -> tuple[list[tuple[int, int]], list[int]]:
        """(row, length) of each segment that ends, and the rows at which one becomes ``long``."""
        ended, long = [], []
        edges = [0, *(np.flatnonzero(np.diff(missing)) + 1).tolist(), len(missing)]
        for start, stop in pairwise(edges):
            if missing[start]:
                if self.open < self._long <= self.open + stop - start:
                    long.append(start + self._long - self.open - 1)
                self.open += stop - start
            elif self.open:
                ended.append((start, self.open))
                self.open = 0
        return ended, long
