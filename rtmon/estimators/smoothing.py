"""Causal smoothing of a model's inputs or outputs. Training and live runs use the same code."""

import math
from typing import Annotated, Literal

import msgspec
import numpy as np

from rtmon.estimators.markov import MarkovFilter
from rtmon.kernels.smoothing import trail
from rtmon.stream import Floats


class Smoothing(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Smoothing settings: a mean or median over the non-null windows of the last ``seconds``.

    ``markov`` is for the probabilities of ordered stages, which then last ``seconds`` on average.
    ``raw-mean`` averages features before their stabilising transform, as a baseline's ratio does.
    """

    seconds: Annotated[float, msgspec.Meta(ge=0, le=3600)] = 0.0
    kind: Literal["mean", "median", "markov", "raw-mean"] = "mean"


class Smoother:
    """A causal moving average or median."""

    def __init__(self, smoothing: Smoothing, *, size: int, hop: float) -> None:
        self._seconds, self._median = float(smoothing.seconds), smoothing.kind == "median"
        capacity = math.ceil(smoothing.seconds / hop) + 1
        self._kept, self._times = np.zeros((capacity, size)), np.zeros(capacity)
        self._seen = 0

    def reset(self) -> None:
        self._seen = 0

    def smooth(self, values: Floats, times: Floats) -> None:
        """Smooth the next rows, (rows, size), in place; their windows end at ``times``."""
        if self._seconds:
            trail(values, times, self._seconds, self._median, self._seen, self._kept, self._times)
            self._seen += len(times)

    def _recent(self, time: float) -> np.ndarray:
        return self._times[: self._seen] > time - self._seconds + 1e-6

    def count(self, time: float) -> int:
        """The rows that the mean at ``time`` holds."""
        return int(np.count_nonzero(self._recent(time)))

    def skip_nulls(self, row: Floats, time: float) -> None:
        """Smooth the latest ``row`` again without its columns' NaNs. It stays NaN if all are."""
        kept = self._kept[: self._seen][self._recent(time)]
        null = np.isnan(kept)
        row[null.all(axis=0)] = np.nan
        if (partly := null.any(axis=0) & ~null.all(axis=0)).any():
            row[partly] = (np.nanmedian if self._median else np.nanmean)(kept[:, partly], axis=0)


def output_smoother(
    smoothing: Smoothing, *, size: int, hop: float, window: float
) -> Smoother | MarkovFilter:
    if smoothing.kind == "markov" and smoothing.seconds:
        return MarkovFilter(size, stay=smoothing.seconds, window=window)
    return Smoother(smoothing, size=size, hop=hop)
