"""Nearest-centroid classifier on the pattern of each window's strongest features."""

from typing import Any, Self

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax
from sklearn.base import BaseEstimator, TransformerMixin

from rtmon.training.models.linear import as_logistic

_SHARPEST = 10.0  # log odds for each unit of match


class Strongest(TransformerMixin, BaseEstimator):
    """Top-k binarisation: 1 for the ``top`` largest features of each group and ties, else 0.

    The features fall, in their order, into ``groups`` of equal size.
    """

    def __init__(self, groups: int = 1, top: int = 2) -> None:
        self.groups, self.top = groups, top

    def fit(self, inputs: np.ndarray, targets: object = None) -> Self:
        self.n_features_in_ = count = inputs.shape[1]
        if not all(type(number) is int and number > 0 for number in (self.groups, self.top)):
            raise ValueError("groups and top must be whole numbers above 0")
        if count % self.groups or count // self.groups <= self.top:
            raise ValueError(
                f"{count} features do not make {self.groups} equal groups of more than {self.top}"
            )
        return self

    def transform(self, inputs: np.ndarray) -> np.ndarray:
        grouped = np.asarray(inputs, np.float32).reshape(len(inputs), self.groups, -1)
        least = np.sort(grouped)[:, :, -self.top, None]
        return (grouped >= least).reshape(inputs.shape).astype(np.float32)


def match_patterns(strongest: Strongest, rows: Any) -> list:
    """Fit the class centroids, and a softmax temperature that turns matches into probabilities."""
    marks = strongest.fit(rows.inputs).transform(rows.inputs)
    classes, kinds = np.unique(rows.targets, return_inverse=True)
    means = np.array(
        [np.average(marks[kinds == k], 0, rows.weights[kinds == k]) for k in range(len(classes))]
    )
    offsets = -np.square(means).sum(axis=1) / 2
    matches = marks @ means.T + offsets

    def loss(sharpness: float) -> float:
        return -rows.weights @ log_softmax(sharpness * matches, 1)[np.arange(len(kinds)), kinds]

    sharpness = minimize_scalar(loss, bounds=(1 / _SHARPEST, _SHARPEST), method="bounded").x
    return [strongest, as_logistic(sharpness * means, sharpness * offsets, classes)]
