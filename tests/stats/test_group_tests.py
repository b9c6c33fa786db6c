"""Group statistics, against closed forms and other libraries."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.anova import AnovaRM
from statsmodels.stats.weightstats import ttest_ind

from rtmon.stats import group_tests


def noise(*shape):
    return np.random.default_rng(1).normal(size=shape)


def test_paired_t_gives_students_own_result():
    """Cushny and Peebles's extra hours of sleep: t = 4.0621, p = 0.002833, 0.70 to 2.46."""
    found = group_tests.paired_t(np.array([[1.2, 2.4, 1.3, 1.3, 0, 1, 1.8, 0.8, 4.6, 1.4]]).T, "")
    numbers = [found.statistic, found.p, found.low, found.high]
    assert np.ravel(numbers) == pytest.approx([4.0621, 0.002833, 0.70011, 2.45989], rel=1e-4)
    assert found.effect == pytest.approx(4.0621 / 10**0.5 * 32 / 35, rel=1e-4)


def test_rank_tests_give_the_exact_p_of_a_clean_split():
    rising = np.arange(1.0, 9)[:, None]
    signed = group_tests.signed_rank(-rising)
    assert np.ravel([signed.p, signed.effect]) == pytest.approx([2 / 2**8, -1])
    summed = group_tests.rank_sum(rising[:4], rising[4:], "")
    assert np.ravel([summed.p, summed.effect]) == pytest.approx([2 / 70, 1])
    assert group_tests.spearman(rising[:4], rising[:4, 0] ** 3).p == pytest.approx(2 / 24)


def test_anova_by_hand():
    found = group_tests.anova([np.array([[m - 1.0], [m], [m + 1]]) for m in (2, 3, 7)])
    assert np.ravel([found.statistic, found.effect]) == pytest.approx([21, 42 / 48])
    assert found.p == pytest.approx((1 + 21 / 3) ** -3)


def test_welch_agrees_with_statsmodels():
    first, second = noise(5, 3), 3 * noise(14, 3)[5:] + 1
    found = group_tests.welch(first, second, "")
    expected = ttest_ind(second, first, usevar="unequal")
    np.testing.assert_allclose([found.statistic, found.p, found.df2], expected)


def test_repeated_anova_agrees_with_statsmodels_and_the_eigenvalues():
    table = noise(9, 3) * [1, 1, 4] + [0, 1, 2]
    found = group_tests.repeated_anova(list(table.T[..., None]))
    long = pd.DataFrame([(s, c, v) for (s, c), v in np.ndenumerate(table)], columns=[*"scv"])
    f = AnovaRM(long, "v", "s", ["c"]).fit().anova_table["F Value"].iloc[0]
    contrasts = np.array([[1, -1, 0] / np.sqrt(2), [1, 1, -2] / np.sqrt(6)])
    roots = np.linalg.eigvalsh(np.cov(contrasts @ table.T))
    epsilon = roots.sum() ** 2 / (2 * roots @ roots)
    assert found.statistic == pytest.approx(f)
    assert found.p == pytest.approx(stats.f.sf(f, 2 * epsilon, 16 * epsilon))


def test_manova_is_hotellings_test():
    values = noise(20, 3) @ noise(3, 3) + 0.4
    mean = values.mean(axis=0)
    f = 20 * mean @ np.linalg.solve(np.cov(values.T), mean) * 17 / (3 * 19)
    found = group_tests.manova(values)
    assert (found.f, found.p) == pytest.approx((f, stats.f.sf(f, 3, 17)))
    assert found.components is None

    step = values[10:].mean(axis=0) - values[:10].mean(axis=0)
    pooled = (np.cov(values[:10].T) + np.cov(values[10:].T)) / 2
    f = 5 * step @ np.linalg.solve(pooled, step) * 16 / (3 * 18)
    assert group_tests.manova(values, np.repeat([[0], [1]], 10, axis=0)).f == pytest.approx(f)


def test_manova_is_reduced_or_refused_when_units_are_few():
    found = group_tests.manova(noise(11, 200))
    assert (found.variables, found.components, found.df1) == (200, 5, 5)
    assert group_tests.manova(noise(4, 200)) is None
    assert group_tests.manova(noise(20, 1) * [1, 2, 3]) is None


def test_lilliefors_looks_past_the_group_means_and_finds_skew():
    values = np.column_stack([noise(200), np.exp(noise(200))])
    found = group_tests.normality([values[:100], values[100:] + 50])
    assert found.p[0] > 0.05
    assert found.p[1] < 0.01


def test_a_reduced_manova_keeps_its_level():
    generator, groups = np.random.default_rng(0), np.repeat([[0], [1]], 6, axis=0)
    mixing = generator.normal(size=(40, 40))
    for predictors in (None, groups):
        draws = (generator.normal(size=(12, 40)) @ mixing for _ in range(600))
        assert 0.025 < np.mean([group_tests.manova(d, predictors).p < 0.05 for d in draws]) < 0.075
