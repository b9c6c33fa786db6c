"""A forward-only Markov filter over ordered stages. Training and live runs use the same code."""

import numpy as np

from rtmon.stream import Floats

_FLOOR = 1e-12  # no stage is ever ruled out for good


class MarkovFilter:
    """The forward algorithm of a hidden Markov model: stage probabilities from likelihoods.

    The Markov chain runs in continuous time, so that the hop and any nulls do not change its
    meaning. It moves only between neighbouring stages, and leaves an inner one after ``stay``
    seconds on average. A window counts by the share of its ``window`` seconds that is new.
    """

    def __init__(self, size: int, *, stay: float, window: float) -> None:
        moves = (np.eye(size, k=1) + np.eye(size, k=-1)) / (2 * stay)
        self._rates, self._modes = np.linalg.eigh(moves - np.diag(moves.sum(axis=1)))
        self._size, self._window = size, window
        self.reset()

    def reset(self) -> None:
        self._belief = np.full(self._size, 1 / self._size)
        self._time: float | None = None

    def smooth(self, values: Floats, times: Floats) -> None:
        """Filter the next rows, (rows, stages), in place; their windows end at ``times``."""
        for row, time in zip(values, times.tolist(), strict=True):
            elapsed = self._window if self._time is None else max(time - self._time, 0.0)
            prior = self._modes @ (np.exp(self._rates * elapsed) * (self._belief @ self._modes))
            novelty = min(1.0, elapsed / self._window)
            belief = np.maximum(prior, _FLOOR) * np.maximum(row, _FLOOR) ** novelty
            row[:] = self._belief = belief / belief.sum()
            self._time = time
