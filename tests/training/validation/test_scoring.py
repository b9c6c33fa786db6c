"""Scores, against scikit-learn and SciPy."""

import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import balanced_accuracy_score

from rtmon.training.validation.scoring import Scores, metric_for
from tests.helpers.cohorts import make_table


def scored(design):
    """Noisy outputs on a table in which the units have unequal numbers of rows."""
    random = np.random.default_rng(1)
    data = make_table(design, 0)
    data = data.take(np.flatnonzero(random.random(len(data.targets)) < 0.8))
    truth = np.eye(len(data.classes))[data.targets] if data.classes else data.targets[:, None]
    outputs = truth + random.normal(size=truth.shape)
    return data, outputs, Scores(data, np.arange(len(outputs)), outputs, metric_for(data))


def test_balanced_accuracy_is_the_mean_of_the_subjects():
    data, outputs, scores = scored("labels-within")
    own = [data.subject == subject for subject in range(8)]
    each = [balanced_accuracy_score(data.targets[o], outputs[o].argmax(axis=1)) for o in own]
    np.testing.assert_allclose(scores.each(), each)
    assert scores.score() == pytest.approx(np.mean(each))
    peer = stats.bootstrap([each], np.mean, method="percentile").confidence_interval
    np.testing.assert_allclose(scores.interval(), peer, atol=0.015)


def test_between_subjects_each_person_and_class_counts_the_same():
    data, outputs, scores = scored("labels-between")
    weights = 1 / np.bincount(data.subject)[data.subject]
    expected = balanced_accuracy_score(data.targets, outputs.argmax(axis=1), sample_weight=weights)
    assert scores.score() == pytest.approx(expected)


def test_ratings_that_vary_get_the_median_correlation():
    data, outputs, scores = scored("ratings-within")
    own = [data.subject == subject for subject in range(10)]
    each = [stats.pearsonr(data.targets[o], outputs[o, 0]).statistic for o in own]
    assert metric_for(data) == "median_r"
    assert scores.score() == pytest.approx(np.median(each))


def test_one_rating_a_person_gets_the_pooled_correlation():
    data, outputs, scores = scored("ratings-between")
    weights = 1 / np.bincount(data.subject)[data.subject]
    (xx, xy), (_, yy) = np.cov(data.targets, outputs[:, 0], aweights=weights)
    assert scores.score() == pytest.approx(xy / np.sqrt(xx * yy))
