"""Group comparisons, on planted effects and on cohorts of noise."""

from dataclasses import replace

import numpy as np
import pytest
from statsmodels.stats.multitest import multipletests

from rtmon.errors import UserError
from rtmon.training.comparison import compare
from rtmon.training.data.manifest import Ratings, Trial
from tests.helpers.datasets import cohort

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


def test_false_discovery_counts_every_contrast():
    results = compare(cohort(PLANS["paired-three"], effect=2)).results
    family = [result for result in results if result.test == "paired_t"]
    assert [result.contrast for result in family] == ["b − a", "c − a", "c − b"]
    expected = multipletests(np.concatenate([r.p for r in family]), method="fdr_bh")[1]
    np.testing.assert_allclose(np.concatenate([r.q for r in family]), expected)


@pytest.mark.parametrize("plan", PLANS)
def test_the_design_is_found_and_so_is_a_planted_effect(plan):
    found = compare(cohort(PLANS[plan], effect=5))
    assert plan.startswith(found.design)
    main = found.results[0]
    assert main.n == (16 if plan == "between-trials" else len(dict(PLANS[plan])))
    assert (main.p.argmin(), main.q[0] < 0.01, main.effect[0] > 0) == (0, True, True)


@pytest.mark.slow
@pytest.mark.parametrize("plan", PLANS)
def test_cohorts_of_noise_give_one_false_positive_in_twenty(plan):
    """With windows as the unit, these offsets would make most features significant."""
    runs = [compare(cohort(PLANS[plan], seed=seed)) for seed in range(40)]
    for test in {result.test for result in runs[0].results}:
        p = np.concatenate([r.p for run in runs for r in run.results if r.test == test])
        assert 0.02 < np.mean(p < 0.05) < 0.085, test
    assert sum((run.results[0].q < 0.05).any() for run in runs) <= 6
    assert sum(run.manova.p < 0.05 for run in runs) <= 6


def test_a_subject_without_a_partner_trial_is_named():
    found = compare(cohort([*PLANS["paired"], ("late", "a")]))
    assert (found.design, found.results[0].n) == ("paired", 12)
    assert "subject late" in found.notes[0]


def test_a_subject_in_two_groups_is_named_and_not_counted_twice():
    found = compare(cohort([*PLANS["between"], (0, "b")]))
    assert (found.design, found.results[0].n) == ("between", 15)
    assert "subject 0" in found.notes[0]


def test_a_feature_that_never_moves_is_not_tested():
    for plan in PLANS.values():
        data = cohort(plan)
        data.inputs[:, 3] = 0.1
        for result in compare(data).results:
            assert np.isnan(result.q).nonzero()[0].tolist() == [3], result.test


def test_many_windows_do_not_make_up_for_few_trials():
    assert not compare(cohort([(0, label) for label in "abab"], effect=9, windows=500)).results


def test_one_persons_neighbouring_trials_with_one_rating_are_one_unit():
    data = cohort([(0, rating) for rating in (3, 3, 1, 1, 5, 5, 2, 2, 4, 4, 6, 6)], effect=5)
    trials = [
        Trial("/nowhere/a.edf", "0", ratings=Ratings(np.zeros(1), rated[:1]), start=30.0 * number)
        for number, rated in enumerate(data.targets.reshape(12, -1))
    ]
    found = compare(replace(data, trials=trials))
    assert (found.design, found.ratings.tolist()) == ("ratings-between", [3, 1, 5, 2, 4, 6])
    assert (found.results[0].n, found.results[0].p.argmin()) == (6, 0)


def test_one_label_is_refused():
    with pytest.raises(UserError, match="labels a"):
        compare(cohort([(s, "a") for s in range(8)]))


def test_a_fixed_order_is_named_and_a_counterbalanced_one_is_not():
    def notes(plan):
        return " ".join(compare(cohort(plan)).notes)

    assert "always a before b" in notes([(s, label) for s in range(6) for label in "ab"])
    assert "always a before b" in notes([(0, label) for label in "aaabbb"])
    assert not notes([(s, label) for s in range(6) for label in ("ab", "ba")[s % 2]])
    assert not notes(PLANS["paired"]) and not notes(PLANS["between"])
