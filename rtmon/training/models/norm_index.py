"""Normative index: the mean of signed z-scores, against the training cohort's norms."""

from collections.abc import Sequence
from fnmatch import fnmatchcase

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.linear_model import LinearRegression, Ridge

from rtmon.stream import Floats


class NormIndex(BaseEstimator):
    """Normative index, with a signed term for each feature matching ``rising`` or ``falling``.

    The others make one more term: their projection on the direction in which the ratings rise.
    ``shrinkage`` is that fit's ridge penalty for each row.
    """

    def __init__(self, rising: str = "", falling: str = "", shrinkage: float = 0.1) -> None:
        self.rising, self.falling, self.shrinkage = rising, falling, shrinkage

    def solve(
        self, inputs: np.ndarray, ratings: Floats, weights: Floats, names: Sequence[str]
    ) -> LinearRegression:
        """The index as a linear model. ``inputs`` are z-scores among these rows, and no others."""
        slopes = np.zeros(len(names))
        for sign, pattern in ((1, self.rising), (-1, self.falling)):
            matching = [fnmatchcase(name.lower(), str(pattern).lower()) for name in names]
            if pattern and not any(matching):
                raise ValueError(f"no feature matches {pattern}")
            slopes[matching] = sign
        projected = slopes == 0
        terms = np.count_nonzero(slopes) + projected.any()
        if projected.any():
            rest = inputs[:, projected]
            direction = Ridge(self.shrinkage * len(rest)).fit(rest, ratings, weights).coef_
            slopes[projected] = direction / ((rest @ direction).std() or 1.0)
        model = LinearRegression()
        model.coef_, model.intercept_, model.n_features_in_ = slopes / terms, 0.0, len(names)
        return model
