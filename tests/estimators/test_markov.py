"""The Markov filter, against a sum over every path."""

from itertools import product

import numpy as np
from scipy.linalg import expm

from rtmon.estimators.markov import MarkovFilter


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
