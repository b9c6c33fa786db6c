"""Smoothing and scores, against pandas, scikit-learn and SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import balanced_accuracy_score

from benchmarks.false_positives import make_table
from rtmon.estimators.smoothing import Smoother, Smoothing
from rtmon.training.validation.scoring import Scores, metric_for


@pytest.mark.parametrize("kind", ["mean", "median"])
@pytest.mark.parametrize("pieces", [1, 7, 300])
def test_smoothing_equals_pandas_across_gaps(kind, pieces):
    random = np.random.default_rng(0)
    times = 0.125 * np.cumsum(random.choice([1, 2, 40], 300, p=[0.9, 0.08, 0.02]))
    values = random.normal(size=(300, 3))
    frame = pd.DataFrame(values.copy(), pd.to_timedelta(times, unit="s"))
    smoother = Smoother(Smoothing(3.0, kind), size=3, hop=0.125)
    for part, ends in zip(
        np.array_split(values, pieces), np.array_split(times, pieces), strict=True
    ):
        smoother.smooth(part, ends)
    np.testing.assert_allclose(values, frame.rolling("3s").agg(kind), atol=1e-12)


def tallied(design):
    """Noisy outputs on a table in which the units have unequal numbers of rows."""
    random = np.random.default_rng(1)
    data = make_table(design, 0)
    data = data.take(np.flatnonzero(random.random(len(data.targets)) < 0.8))
    truth = np.eye(len(data.classes))[data.targets] if data.classes else data.targets[:, None]
    outputs = truth + random.normal(size=truth.shape)
    return data, outputs, Scores(data, np.arange(len(outputs)), outputs, metric_for(data))


def test_balanced_accuracy_is_the_mean_of_the_subjects():
    data, outputs, tally = tallied("labels-within")
    own = [data.subject == subject for subject in range(8)]
    each = [balanced_accuracy_score(data.targets[o], outputs[o].argmax(axis=1)) for o in own]
    np.testing.assert_allclose(tally.each(), each)
    assert tally.score() == pytest.approx(np.mean(each))
    peer = stats.bootstrap([each], np.mean, method="percentile").confidence_interval
    np.testing.assert_allclose(tally.interval(), peer, atol=0.015)


def test_between_subjects_each_person_and_class_counts_the_same():
    data, outputs, tally = tallied("labels-between")
    weights = 1 / np.bincount(data.subject)[data.subject]
    expected = balanced_accuracy_score(data.targets, outputs.argmax(axis=1), sample_weight=weights)
    assert tally.score() == pytest.approx(expected)


def test_ratings_that_vary_get_the_median_correlation():
    data, outputs, tally = tallied("ratings-within")
    own = [data.subject == subject for subject in range(10)]
    each = [stats.pearsonr(data.targets[o], outputs[o, 0]).statistic for o in own]
    assert metric_for(data) == "median_r"
    assert tally.score() == pytest.approx(np.median(each))


def test_one_rating_a_person_gets_the_pooled_correlation():
    data, outputs, tally = tallied("ratings-between")
    weights = 1 / np.bincount(data.subject)[data.subject]
    (xx, xy), (_, yy) = np.cov(data.targets, outputs[:, 0], aweights=weights)
    assert tally.score() == pytest.approx(xy / np.sqrt(xx * yy))
