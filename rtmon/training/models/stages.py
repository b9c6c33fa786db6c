"""Ordered stages by k-means: clusters fitted without targets, and sorted by their centres."""

import numpy as np
from sklearn.cluster import KMeans
from sklearn.linear_model import LogisticRegression

from rtmon.training.data.dataset import Indices
from rtmon.training.models.linear import as_logistic

_LEAST_VARIANCE = 1e-4  # of inputs that have been scaled to 1


def fit_stages(kmeans: KMeans, inputs: np.ndarray, units: Indices) -> LogisticRegression:
    """A model whose probabilities are the likelihoods of the stages, scaled to sum to 1.

    Each stage is a Gaussian about its centre, with the variance that the clusters share. The
    likeliest is then the nearest, and the log likelihoods differ by linear terms. Each of
    ``units`` counts the same. Centres are ordered by the mean of their coordinates.
    """
    weights = 1 / np.bincount(units)[units]
    kmeans.fit(inputs.astype(np.float64), sample_weight=weights)
    centres = kmeans.cluster_centers_[np.argsort(kmeans.cluster_centers_.mean(axis=1))]
    variance = max(kmeans.inertia_ / (weights.sum() * inputs.shape[1]), _LEAST_VARIANCE)
    slopes, offsets = centres / variance, -(centres**2).sum(axis=1) / (2 * variance)
    return as_logistic(slopes, offsets, np.arange(len(centres)))
