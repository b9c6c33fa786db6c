"""The mean of a rule's features, kept at one level when channels drop out or come in."""

import numpy as np

from rtmon.stream import Floats

_MEMORY = 30.0  # seconds over which the features' usual levels are compared
_LATE = 3.0  # seconds after the first value beyond which a feature is faded in
_FADE = 120.0  # seconds; slow enough for an adaptive threshold to follow


class MatchedMean:
    """Mean with ratio imputation, of ``count`` features that come every ``hop`` seconds.

    A null is filled in from the features that are left, by the ratio of their recent medians, or
    by the difference for features that can be negative. A feature that has never had a value is
    left out, and is faded in when it comes. With every feature there, this is the plain mean.
    """

    def __init__(self, count: int, *, hop: float) -> None:
        self._hop = hop
        self._history = np.full((max(1, round(_MEMORY / hop)), count), np.nan)
        self._weights = np.zeros(count)
        self._present = np.zeros(count, bool)
        self._usual = np.zeros(count)
        self._positive = True
        self._rows = 0

    def update(self, values: Floats) -> float:
        """The next mean. ``values`` has NaN for each null, and at least one number."""
        present = ~np.isnan(values)
        if self._weights.min() < 1:
            step = 1.0 if self._rows * self._hop <= _LATE else self._hop / _FADE
            self._weights = np.minimum(1.0, self._weights + step * present)
        if not present.all():
            values = self._filled(values, present)
        self._present = present
        self._history[self._rows % len(self._history)] = values
        self._rows += 1
        weights = self._weights * ~np.isnan(values)
        return float(np.nansum(values * weights) / weights.sum())

    def _filled(self, values: Floats, present: np.ndarray) -> Floats:
        known = ~np.isnan(self._history[(self._rows - 1) % len(self._history)])
        left = present & known
        if not left.any() or present[known].all():
            return values
        if (present != self._present).any() or np.isnan(self._usual[left]).any():
            history = self._history[:, known]
            self._usual = np.full(len(values), np.nan)
            self._usual[known] = np.nanmedian(history, axis=0)
            self._positive = bool(np.nanmin(history) > 0)
        now, usual = values[left].mean(), self._usual[left].mean()
        guess = self._usual * (now / usual) if self._positive else self._usual + (now - usual)
        return np.where(present, values, guess)
