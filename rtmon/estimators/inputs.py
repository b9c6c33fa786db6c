"""The input transform of a trained model. Training and live runs use the same code."""

import math
from collections.abc import Sequence

import numpy as np

from rtmon.estimators.smoothing import Smoother, Smoothing
from rtmon.features.base import Feature
from rtmon.kernels.zscores import IDENTITY, LOG, stabilise
from rtmon.stream import Floats


class InputTransform:
    """Variance stabilisation, then smoothing, of feature values."""

    def __init__(self, features: Sequence[Feature], smoothing: Smoothing, *, hop: float) -> None:
        self._picks = np.arange(len(features), dtype=np.int64)
        transforms = [
            LOG if f.fold else IDENTITY if f.scored else f.family.transform for f in features
        ]
        self._transforms = np.array(transforms, np.int64)
        self._smoother = Smoother(smoothing, size=len(features), hop=hop)
        self._seconds, self._nulls_until = smoothing.seconds, -math.inf

    def reset(self) -> None:
        self._nulls_until = -math.inf
        self._smoother.reset()

    def row(self, values: Floats, time: float) -> Floats:
        """(1, features) for the window that ends at ``time``. NaN where nothing is known."""
        row = np.empty((1, len(values)))
        stabilise(values, self._picks, self._transforms, row[0])
        self._smoother.smooth(row, np.array([time]))
        if self._seconds and np.isnan(values).any():
            self._nulls_until = time + self._seconds
        if time < self._nulls_until:
            self._smoother.skip_nulls(row[0], time)
        return row
