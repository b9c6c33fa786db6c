"""The input transform of a trained model. Training and live runs use the same code."""

import math
from collections.abc import Sequence

import numpy as np

from rtmon.estimators.smoothing import Smoother, Smoothing
from rtmon.features.base import Feature
from rtmon.kernels.zscores import IDENTITY, LOG, stabilise
from rtmon.stream import Floats


class InputTransform:
    """Variance stabilisation, then smoothing, of feature values.

    With ``raw-mean`` the smoothing comes first. A mean of logarithms lies below the logarithm of
    the mean, and would put a person who has not changed below their own baseline. While such a
    mean holds under a quarter of its windows, a ratio is filled up to that with 1, for no change.
    """

    def __init__(self, features: Sequence[Feature], smoothing: Smoothing, *, hop: float) -> None:
        self._picks = np.arange(len(features), dtype=np.int64)
        transforms = [
            LOG if f.fold else IDENTITY if f.scored else f.family.transform for f in features
        ]
        self._transforms = np.array(transforms, np.int64)
        self._smoother = Smoother(smoothing, size=len(features), hop=hop)
        self._seconds, self._nulls_until = smoothing.seconds, -math.inf
        self._raw, self._least = smoothing.kind == "raw-mean", smoothing.seconds / hop / 4
        self._folds = np.flatnonzero([feature.fold for feature in features])

    def reset(self) -> None:
        self._nulls_until = -math.inf
        self._smoother.reset()

    def row(self, values: Floats, time: float) -> Floats:
        """(1, features) for the window that ends at ``time``. NaN where nothing is known."""
        row = np.empty((1, len(values)))
        if self._raw:
            means = np.array([values])
            self._smooth(means, time)
            if (count := self._smoother.count(time)) < self._least:
                means[0, self._folds] += (1 - means[0, self._folds]) * (1 - count / self._least)
            stabilise(means[0], self._picks, self._transforms, row[0])
        else:
            stabilise(values, self._picks, self._transforms, row[0])
            self._smooth(row, time)
        return row

    def _smooth(self, row: Floats, time: float) -> None:
        if self._seconds and np.isnan(row).any():
            self._nulls_until = time + self._seconds
        self._smoother.smooth(row, np.array([time]))
        if time < self._nulls_until:
            self._smoother.skip_nulls(row[0], time)
