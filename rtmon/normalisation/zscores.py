"""z-scores against a person's baseline: fixed, rolling, or saved earlier."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtmon.kernels import Flags, Ints, zscores
from rtmon.preprocessing.sliding_sum import SlidingSum
from rtmon.stream import Floats

_CLEAN_SHARE = 1 / 3  # of a baseline's windows


class Norm(NamedTuple):
    """One feature's baseline, after its stabilising transform. A fold's deviation is its mean."""

    mean: float
    deviation: float
    windows: int


def windows_needed(*, baseline: float, window: float, hop: float, settle: float, fold: bool) -> int:
    """The fewest clean windows that make a baseline. A deviation needs two windows' worth."""
    share = math.ceil(_CLEAN_SHARE * (baseline - window - settle) / hop)
    return max(1, share) if fold else max(3, math.ceil(window / hop) + 1, share)


class FixedBaseline:
    """A fixed baseline: the mean and deviation of the clean windows until the time is up.

    A feature that lacks its ``needed`` clean windows by then goes on learning until it has them.
    Where ``folds`` is true the score is the value over its mean.
    """

    def __init__(self, folds: Flags, needed: Ints) -> None:
        self._folds, size = folds, len(folds)
        self._moments = np.zeros((zscores.MOMENTS, size))
        self._moments[zscores.SCALE] = np.nan
        self._needed = needed
        self.waiting = size
        """Features that have no baseline yet."""

    def score(self, values: Floats, *, time_is_up: bool, learn: bool = True) -> None:
        """Turn one window's ``values`` into z-scores in place; NaN where there is no baseline."""
        if self.waiting:
            if time_is_up:
                self.waiting = zscores.close(self._moments, self._folds, self._needed)
            if learn:
                zscores.learn(values, self._moments)
        zscores.standardise(values, self._moments, self._folds)

    def norms(self) -> list[Norm | None]:
        """Each feature's baseline as it would be if the time were up now."""
        moments = self._moments.copy()
        zscores.close(moments, self._folds, self._needed)
        return [
            None if math.isnan(scale) else Norm(mean, 1 / scale, int(count))
            for count, mean, _, scale in moments.T.tolist()
        ]

    def held(self) -> "FixedBaseline":
        """A copy that learns no more."""
        held = FixedBaseline(self._folds, self._needed)
        held._moments[:], held.waiting = self._moments, 0
        return held

    def adopt(self, norms: Sequence[Norm | None]) -> None:
        """Use ``norms``, one for each feature, in place of learning. None leaves it null."""
        for i, norm in enumerate(norms):
            if norm is None:
                continue
            unit = norm.mean if self._folds[i] and norm.mean > 0 else norm.deviation
            self._moments[:, i] = norm.windows, norm.mean, 0.0, 1 / unit
        self.waiting = 0


class RollingBaseline:
    """A rolling baseline: each window is scored against the clean ones of the last ``windows``."""

    def __init__(self, folds: Flags, needed: Ints, windows: int) -> None:
        self._folds, size = folds, len(folds)
        self._sums = SlidingSum((3, size), needed.max(initial=windows))
        self._origin = np.full(size, np.nan)
        self._needed = needed
        self.waiting = size

    def score(self, values: Floats, *, time_is_up: bool, learn: bool = True) -> None:
        sums, origin = self._sums, self._origin if learn else self._origin.copy()
        zscores.roll(values, sums.total, self._folds, self._needed, origin, sums.block)
        if time_is_up:
            self.waiting = int(np.count_nonzero(sums.total[0] < self._needed))
        else:
            values.fill(np.nan)
        if learn:
            sums.advance()
