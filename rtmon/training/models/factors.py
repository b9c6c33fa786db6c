"""The factor model that imputes missing inputs, fitted by probabilistic PCA."""

from functools import cached_property
from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.extmath import randomized_svd

from rtmon.estimators.imputation import Imputation, Imputer

_MOST_FACTORS = 12
_MOST_ROWS = 1000
_LEAST_UNIQUE = 0.05  # of a feature's variance, so that no single one decides a factor


def fit_imputation(inputs: np.ndarray) -> Imputation:
    """Fit on (rows, features). A NaN counts as the mean, which errs towards weak correlations."""
    known = ~np.isnan(inputs)
    counts = np.maximum(known.sum(axis=0), 1)
    mean = np.where(known, inputs, 0).sum(axis=0, dtype=float) / counts
    centred = np.where(known, inputs - mean, 0.0)
    deviation = np.sqrt(np.square(centred).sum(axis=0) / counts)
    deviation[deviation < 1e-12] = 1.0
    scores = centred / (deviation * np.sqrt(len(inputs)))
    size = inputs.shape[1]
    factors = max(1, min(_MOST_FACTORS, size // 3, len(inputs) // 3))
    _, singular, axes = randomized_svd(
        scores, factors, n_iter=2, power_iteration_normalizer="none", random_state=0
    )
    rest = (np.square(scores).sum() - singular @ singular) / max(1, size - factors)
    loadings = axes.T * np.sqrt(np.maximum(singular**2 - rest, 0.0))
    unique = np.maximum(1 - np.square(loadings).sum(axis=1), _LEAST_UNIQUE)
    return Imputation.of(mean, deviation, unique, loadings)


class Impute(TransformerMixin, BaseEstimator):
    """Imputation as a model's first step. Its factors are found only if they come to be needed."""

    def fit(self, inputs: np.ndarray, targets: object = None) -> Self:
        picks = np.linspace(0, len(inputs) - 1, min(len(inputs), _MOST_ROWS)).round().astype(int)
        self.rows_ = inputs[picks]
        return self

    @cached_property
    def imputation(self) -> Imputation:
        return fit_imputation(self.rows_)

    @cached_property
    def _imputer(self) -> Imputer:
        return Imputer(self.imputation)

    def transform(self, inputs: np.ndarray) -> np.ndarray:
        return self._imputer.fill(inputs) if np.isnan(inputs).any() else inputs
