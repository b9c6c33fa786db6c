"""Confusion, AUC, calibration and error of held-out outputs. Units and labels weigh equally."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np
from sklearn.metrics import confusion_matrix, roc_auc_score

from rtmon.stream import Floats
from rtmon.training.data.dataset import Dataset

_BINS = 10


@dataclass(frozen=True)
class LabelAgreement:
    """Classification metrics."""

    confusion: Floats
    """(true, predicted); each row sums to 1, and the diagonal's mean is the balanced accuracy."""
    auc: float
    calibration: list[Floats]
    """For each class, rows of (mean probability, share that were that class, weight)."""
    gap: float
    """The expected calibration error, averaged over the classes."""


@dataclass(frozen=True)
class RatingAgreement:
    """Regression metrics."""

    error: float
    naive_error: float
    """Mean absolute errors: of the model, and of always predicting the median rating."""
    bias: float
    limits: tuple[float, float]
    """The middle 95% of estimate minus rating."""
    calibration: Floats
    """Rows of (mean estimate, mean rating, weight)."""


def row_shares(data: Dataset) -> Floats:
    """Weights that sum to 1, shared equally by the labels and, within each, by its units."""
    shares = np.zeros(len(data.targets))
    groups = [data.targets == i for i in range(len(data.classes))] or [np.ones(len(shares), bool)]
    for rows in groups:
        _, unit, sizes = np.unique(data.unit[rows], return_inverse=True, return_counts=True)
        shares[rows] = 1 / (sizes[unit] * len(sizes))
    return shares / shares.sum()


def hand_till(targets: np.ndarray, probabilities: Floats, weights: Floats) -> float:
    """The mean AUC over ordered pairs of classes (Hand and Till 2001), with weighted rows."""
    areas = []
    for one, other in permutations(np.unique(targets), 2):
        rows = (targets == one) | (targets == other)
        truth, predicted = targets[rows] == one, probabilities[rows, one]
        areas.append(roc_auc_score(truth, predicted, sample_weight=weights[rows]))
    return float(np.mean(areas))


def _binned(predicted: Floats, truth: np.ndarray, weights: Floats, edges: Floats) -> Floats:
    bins = np.searchsorted(edges[1:-1], predicted, side="right")
    sums = np.column_stack([np.bincount(bins, weights * term) for term in (predicted, truth, 1)])
    means = sums[sums[:, 2] > 0].astype(float)
    means[:, :2] /= means[:, 2:]
    return means


def label_agreement(data: Dataset, outputs: Floats) -> LabelAgreement:
    """``outputs`` are (rows, classes) probabilities."""
    weights, classes = row_shares(data), range(len(data.classes))
    confusion = confusion_matrix(
        data.targets, outputs.argmax(axis=1), sample_weight=weights, normalize="true"
    )
    edges = np.linspace(0, 1, _BINS + 1)
    curves = [_binned(outputs[:, i], data.targets == i, weights, edges) for i in classes]
    gap = np.mean([np.abs(curve[:, 0] - curve[:, 1]) @ curve[:, 2] for curve in curves])
    return LabelAgreement(confusion, hand_till(data.targets, outputs, weights), curves, float(gap))


def rating_agreement(data: Dataset, outputs: Floats) -> RatingAgreement:
    """``outputs`` are (rows, 1) estimates."""
    weights, predicted = row_shares(data), outputs[:, 0]

    def quantiles(values: Floats, levels: Floats | list[float]) -> Floats:
        return np.quantile(values, levels, weights=weights, method="inverted_cdf")

    errors = predicted - data.targets
    low, high = quantiles(errors, [0.025, 0.975]).tolist()
    return RatingAgreement(
        error=float(np.abs(errors) @ weights),
        naive_error=float(np.abs(data.targets - quantiles(data.targets, [0.5])) @ weights),
        bias=float(errors @ weights),
        limits=(low, high),
        calibration=_binned(
            predicted, data.targets, weights, quantiles(predicted, np.linspace(0, 1, _BINS + 1))
        ),
    )
