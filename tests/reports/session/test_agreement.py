"""Agreement of ratings and estimates, against SciPy."""

import numpy as np
import pytest
from scipy.stats import pearsonr

from rtmon.reports.page import number
from rtmon.reports.session.agreement import agreement, pearson


@pytest.mark.parametrize(
    ("slope", "verdict"), [(1, "Moved together"), (0, "Unclear"), (-1, "Moved apart")]
)
def test_the_verdict_follows_the_interval(slope, verdict):
    ratings = np.arange(10.0)
    estimates = slope * ratings + np.random.default_rng(0).normal(size=10)
    found, expected = agreement(np.c_[ratings, estimates].tolist()), pearsonr(ratings, estimates)
    assert (found.verdict, found.r) == (verdict, pytest.approx(expected.statistic))
    assert " to ".join(map(number, expected.confidence_interval())) in found.text


@pytest.mark.parametrize(
    ("pairs", "verdict"),
    [
        ([], "Too few ratings"),
        ([(n, n) for n in range(5)], "Too few ratings"),
        ([(n % 2, n) for n in range(9)], "Cannot tell"),
        ([(n, 3.3) for n in range(9)], "Cannot tell"),
    ],
)
def test_no_correlation_is_given_on_too_little(pairs, verdict):
    found = agreement(pairs)
    assert (found.verdict, found.r) == (verdict, None)
    assert (pearson(pairs) is None) == (len(pairs) != 5)
