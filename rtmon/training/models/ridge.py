"""Ridge regression's penalty, chosen by the squared error on each subject or trial left out."""

import numpy as np

from rtmon.stream import Floats
from rtmon.training.data.dataset import Indices

PENALTIES = (1.0, 10.0, 100.0, 1000.0, 10_000.0)


def best_penalty(inputs: np.ndarray, targets: Floats, weights: Floats, units: Indices) -> float:
    """The best of `PENALTIES` for (rows, features) ``inputs``, leaving out one unit at a time."""
    design = np.column_stack([inputs, np.ones(len(inputs))]).astype(float)
    weighted = design * weights[:, None]
    gram, moments = weighted.T @ design, weighted.T @ targets
    ridges = np.multiply.outer(PENALTIES, np.diag([1.0] * inputs.shape[1] + [0.0]))
    errors = np.zeros(len(PENALTIES))
    for unit in np.unique(units):
        if (own := units == unit).all():
            return PENALTIES[len(PENALTIES) // 2]
        left = gram - weighted[own].T @ design[own] + ridges
        slopes = np.linalg.solve(left, moments - weighted[own].T @ targets[own])
        errors += (slopes @ design[own].T - targets[own]) ** 2 @ weights[own]
    return PENALTIES[errors.argmin()]
