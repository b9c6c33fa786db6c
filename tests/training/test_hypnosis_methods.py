"""The Markov filter, the stages and the index, against answers found another way."""

from itertools import product

import numpy as np
import pytest
from scipy.linalg import expm
from sklearn.base import clone
from sklearn.cluster import KMeans

from rtmon.estimators.markov import MarkovFilter
from rtmon.training.models.learners import CLASSIFIERS, Examples
from rtmon.training.models.norm_index import NormIndex
from rtmon.training.models.stages import fit_stages


def filtered(likelihoods, times, *, window=5.0):
    values = likelihoods.copy()
    MarkovFilter(values.shape[1], stay=40, window=window).smooth(values, np.array(times, float))
    return values


def test_the_filter_equals_a_sum_over_every_path():
    times, likelihoods = [5, 10, 15, 60, 65], np.random.default_rng(0).dirichlet([1, 1, 1], 5)
    generator = np.array([[-1, 1, 0], [1, -2, 1], [0, 1, -1]]) / 80
    steps = [expm(generator * gap) for gap in np.diff(times)]
    expected = np.zeros(3)
    for path in product(range(3), repeat=5):
        moves = [step[a, b] for step, a, b in zip(steps, path, path[1:], strict=False)]
        expected[path[-1]] += np.prod(moves) * likelihoods[range(5), path].prod()
    np.testing.assert_allclose(filtered(likelihoods, times)[-1], expected / expected.sum())


def test_later_windows_change_nothing_earlier():
    likelihoods, times = np.random.default_rng(1).dirichlet([1] * 4, 30), np.arange(30) * 5
    whole = filtered(likelihoods, times)
    np.testing.assert_array_equal(whole[:12], filtered(likelihoods[:12], times[:12]))


def test_a_faster_hop_brings_no_more_certainty():
    ends = []
    for hop in (5, 0.5):
        times = np.arange(0, 60.1, hop)
        ends.append(filtered(np.tile([0.7, 0.3], (len(times), 1)), times, window=30)[-1])
    np.testing.assert_allclose(*ends, atol=0.02)


@pytest.mark.parametrize("count", [2, 4])
def test_stages_are_the_nearest_centres_in_rising_order(count):
    generator = np.random.default_rng(0)
    truth = generator.integers(count, size=400)
    inputs = (3.0 * truth + generator.normal(0, 0.3, 400))[:, None]
    model = fit_stages(KMeans(count, n_init=3, random_state=0), inputs, np.arange(400) % 5)
    np.testing.assert_array_equal(model.predict(inputs), truth)
    midway = (inputs[truth == 0].mean() + inputs[truth == 1].mean()) / 2
    np.testing.assert_allclose(model.predict_proba([[midway]])[0, :2], 0.5, atol=1e-3)


def test_fisher_knn_fits_two_windows_a_class():
    targets, learner = np.repeat([0, 1, 2], 2), CLASSIFIERS["fisher-knn"]
    inputs = 5.0 * targets[:, None] + np.random.default_rng(0).normal(size=(6, 8))
    rows = Examples(inputs, targets, np.ones(6), targets)
    projection, knn = learner.fit(clone(learner.estimator), rows)
    np.testing.assert_array_equal(knn.predict(projection.transform(inputs)), targets)


def test_the_index_is_the_mean_of_three_z_scores():
    generator = np.random.default_rng(0)
    inputs = generator.normal(size=(4000, 4))
    ratings = 7 * (inputs[:, 0] - inputs[:, 1])
    names = ["petrosian.imf1.Fz", "petrosian.imf2.Fz", "hht_plv.gamma.C3-C4", "hht_plv.gamma.F7-F8"]
    model = NormIndex(falling="hht_plv.*").solve(inputs, ratings, np.ones(4000), names)
    np.testing.assert_allclose(3 * model.coef_, [0.5**0.5, -(0.5**0.5), -1, -1], atol=0.03)
