"""The tests of rtmon compare, against closed forms, other libraries and cohorts of noise."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.anova import AnovaRM
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.weightstats import ttest_ind

from rtmon.errors import UserError
from rtmon.stats import group_tests
from rtmon.training.comparison import compare
from rtmon.training.data.manifest import Ratings, Trial

RAMP = np.linspace(0, 1, 20)
PLANS = {
    "paired": [(s, label) for s in range(12) for label in "abab"],
    "paired-three": [(s, label) for s in range(12) for label in "abc"],
    "between": [(s, "ab"[s % 2]) for s in range(16) for _ in range(2)],
    "between-three": list(enumerate("a" * 4 + "b" * 18 + "c" * 10)),
    "between-trials": [(0, label) for label in "ab" * 8],
    "ratings-within": [(s, RAMP) for s in range(12)],
    "ratings-between": [(s, s / 8) for s in range(16)],
}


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


def test_false_discovery_counts_every_contrast(cohort):
    results = compare(cohort(PLANS["paired-three"], effect=2)).results
    family = [result for result in results if result.test == "paired_t"]
    assert [result.contrast for result in family] == ["b − a", "c − a", "c − b"]
    expected = multipletests(np.concatenate([r.p for r in family]), method="fdr_bh")[1]
    np.testing.assert_allclose(np.concatenate([r.q for r in family]), expected)


@pytest.mark.parametrize("plan", PLANS)
def test_the_design_is_found_and_so_is_a_planted_effect(cohort, plan):
    found = compare(cohort(PLANS[plan], effect=5))
    assert plan.startswith(found.design)
    main = found.results[0]
    assert main.n == (16 if plan == "between-trials" else len(dict(PLANS[plan])))
    assert (main.p.argmin(), main.q[0] < 0.01, main.effect[0] > 0) == (0, True, True)


@pytest.mark.parametrize("plan", PLANS)
def test_cohorts_of_noise_give_one_false_positive_in_twenty(cohort, plan):
    """With windows as the unit, these signatures would make most features significant."""
    runs = [compare(cohort(PLANS[plan], seed=seed)) for seed in range(40)]
    for test in {result.test for result in runs[0].results}:
        p = np.concatenate([r.p for run in runs for r in run.results if r.test == test])
        assert 0.02 < np.mean(p < 0.05) < 0.085, test
    assert sum((run.results[0].q < 0.05).any() for run in runs) <= 6
    assert sum(run.manova.p < 0.05 for run in runs) <= 6


def test_a_reduced_manova_keeps_its_level():
    generator, groups = np.random.default_rng(0), np.repeat([[0], [1]], 6, axis=0)
    mixing = generator.normal(size=(40, 40))
    for predictors in (None, groups):
        draws = (generator.normal(size=(12, 40)) @ mixing for _ in range(600))
        assert 0.025 < np.mean([group_tests.manova(d, predictors).p < 0.05 for d in draws]) < 0.075


def test_a_subject_without_a_partner_trial_is_named(cohort):
    found = compare(cohort([*PLANS["paired"], ("late", "a")]))
    assert (found.design, found.results[0].n) == ("paired", 12)
    assert "subject late" in found.notes[0]


def test_a_subject_in_two_groups_is_named_and_not_counted_twice(cohort):
    found = compare(cohort([*PLANS["between"], (0, "b")]))
    assert (found.design, found.results[0].n) == ("between", 15)
    assert "subject 0" in found.notes[0]


def test_a_feature_that_never_moves_is_not_tested(cohort):
    for plan in PLANS.values():
        data = cohort(plan)
        data.inputs[:, 3] = 0.1
        for result in compare(data).results:
            assert np.isnan(result.q).nonzero()[0].tolist() == [3], result.test


def test_many_windows_do_not_make_up_for_few_trials(cohort):
    assert not compare(cohort([(0, label) for label in "abab"], effect=9, windows=500)).results


def test_one_persons_neighbouring_trials_with_one_rating_are_one_unit(cohort):
    data = cohort([(0, rating) for rating in (3, 3, 1, 1, 5, 5, 2, 2, 4, 4, 6, 6)], effect=5)
    trials = [
        Trial("/nowhere/a.edf", "0", ratings=Ratings(np.zeros(1), rated[:1]), start=30.0 * number)
        for number, rated in enumerate(data.targets.reshape(12, -1))
    ]
    found = compare(replace(data, trials=trials))
    assert (found.design, found.ratings.tolist()) == ("ratings-between", [3, 1, 5, 2, 4, 6])
    assert (found.results[0].n, found.results[0].p.argmin()) == (6, 0)


def test_one_label_is_refused(cohort):
    with pytest.raises(UserError, match="labels a"):
        compare(cohort([(s, "a") for s in range(8)]))
