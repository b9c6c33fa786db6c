"""Missing inputs: which channels they are due to, and how many an estimator can do without."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtmon.features.base import Feature
from rtmon.features.regions import is_regional
from rtmon.kernels import Flags, Ints
from rtmon.kernels.quality import REPAIRED, USABLE


class Tolerance(NamedTuple):
    """What an estimator can go on with."""

    least_inputs: int
    """The fewest features that must have a value."""
    most_channels: float = math.inf
    """The most channels that may be missing."""


def model_tolerance(features: Sequence[Feature]) -> Tolerance:
    """A trained model's: a quarter of its channels, as long as half of its inputs are left.

    One that reads only regions can spare half of its channels.
    """
    count = len({channel for feature in features for channel in feature.channels})
    most = count // (2 if all(map(is_regional, features)) else 4)
    return Tolerance(math.ceil(len(features) / 2) if most else len(features), most)


class ChannelUse:
    """Which channels each of ``features`` needs."""

    def __init__(self, features: Sequence[Feature]) -> None:
        links = [(i, channel) for i, feature in enumerate(features) for channel in feature.channels]
        self._feature, self._channel = np.array(links, np.int64).reshape(-1, 2).T.copy()
        self._size = len(features)
        self.channels: Ints = np.unique(self._channel)
        regional = {c for feature in features if is_regional(feature) for c in feature.channels}
        self.averaged: Ints = np.array(sorted(regional), np.int64)
        """The channels in regions. A fault in one does not make a feature null."""

    def needing(self, channels: Sequence[int] | np.ndarray) -> Flags:
        """For each feature, whether it needs any of ``channels``."""
        needs = np.zeros(self._size, np.bool_)
        needs[self._feature[np.isin(self._channel, channels)]] = True
        return needs

    def missing(
        self, null: Flags, tolerance: Tolerance, states: np.ndarray | None = None
    ) -> list[int] | None:
        """The channels that explain the ``null`` features; None if that is beyond ``tolerance``.

        It is a greedy set cover, so a pair is not held against its sound channel. Channels whose
        ``states`` are faulty come first, and repaired ones win ties.
        """
        if self._size - np.count_nonzero(null) < tolerance.least_inputs:
            return None
        left, found = null.copy(), []
        while left.any():
            ranks = 2 * np.bincount(self._channel[left[self._feature]])
            if not ranks.size:  # What is left belongs to no channel.
                return None
            if states is not None:
                own = np.where(ranks > 0, states[: ranks.size], 0)
                ranks = 1 * (own > USABLE) if own.max() > USABLE else ranks + (own == REPAIRED)
            worst = np.flatnonzero(ranks == ranks.max())
            found += worst.tolist()
            if len(found) > tolerance.most_channels:
                return None
            left &= ~self.needing(worst)
        return sorted(found)
