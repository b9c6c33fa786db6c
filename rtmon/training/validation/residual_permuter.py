"""The permutation test of a partial correlation, for one person's rated sessions."""

from collections.abc import Iterator

import numpy as np
from scipy.fft import dct, idct

from rtmon.training.data.dataset import Dataset
from rtmon.training.validation.design import Confound
from rtmon.training.validation.time_course import beyond_time, departure, session_trials

LEAST_SESSIONS = 4
LEAST_RATINGS = 20

SAME_COURSE = Confound(
    "takes the same course in every session, so drift alone would score",
    "Record sessions in which it goes down as well as up, at different times.",
)

_LEAST_DEPARTURE = 0.01  # of the ratings' variance within sessions


class ResidualPermuter:
    """Freedman-Lane permutation: the usual course is kept, and departures from it are shuffled.

    Neighbouring departures are alike, so they cannot simply be swapped. Instead each cosine
    coefficient of a session's departures gets a random sign, which keeps their spectrum.
    """

    suspect = SAME_COURSE

    def __init__(self, data: Dataset) -> None:
        self._data, self._sessions = data, session_trials(data)
        trials = sum(map(len, self._sessions))
        self.too_few = len(self._sessions) < LEAST_SESSIONS or trials < LEAST_RATINGS
        alike = not self.too_few and departure(data) < _LEAST_DEPARTURE
        self.confound = SAME_COURSE if alike else None

    def shuffles(self, count: int) -> Iterator[Dataset]:
        """``count`` datasets with other departures; none if there are too few to test."""
        data, generator = self._data, np.random.default_rng(0)
        sizes = np.maximum(np.bincount(data.trial), 1)
        departures = np.bincount(data.trial, beyond_time(data, data.targets)) / sizes
        for _ in range(0 if self.too_few else count):
            others = departures.copy()
            for own in self._sessions:
                signs = generator.choice([-1.0, 1.0], len(own))
                others[own] = idct(signs * dct(departures[own], norm="ortho"), norm="ortho")
            yield data.with_targets(data.targets + (others - departures)[data.trial])
