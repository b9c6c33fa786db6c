"""Correlation beyond the usual course of a session, and its test. The tables are simulated."""

from dataclasses import replace

import numpy as np
import pytest

from rtmon.progress import no_progress
from rtmon.training.models.fitting import candidates
from rtmon.training.recipe import load_recipe
from rtmon.training.validation import folds
from rtmon.training.validation.assessment import assess
from rtmon.training.validation.residual_permuter import SAME_COURSE, ResidualPermuter
from rtmon.training.validation.time_course import beyond_time
from tests.helpers.datasets import cohort

OPTIONS = candidates(load_recipe("personal-depth"), labelled=False)


def sessions(courses, **options):
    """A session for each course of ratings, a minute apart."""
    plan = [(number, rating) for number, course in enumerate(courses) for rating in course]
    data = cohort(plan, windows=2, channels=("Cz", "Pz"), **options)
    trials = [
        replace(trial, source=f"/{trial.subject}.xdf", subject="one") for trial in data.trials
    ]
    place = np.concatenate([np.arange(len(course)) for course in courses])
    times = 60.0 * (1 + place[data.trial]) + data.times
    return replace(data, trials=trials, times=times, hold_out="session")


def rising(random):
    """Five sessions that deepen at their own pace, wander, and end with a return."""
    courses = []
    for count in random.integers(5, 9, 5):
        rise = 1 - np.exp(-np.arange(1, count + 1) / random.uniform(1.5, 3))
        rise[-1] = 0.1
        courses.append(random.uniform(5, 8) * rise + random.normal(0, 0.8, count).cumsum())
    return courses


def test_with_equal_sessions_it_is_the_residual_of_a_two_way_table():
    table = np.random.default_rng(0).normal(size=(4, 6))
    data = sessions(table)
    expected = table - table.mean(0) - table.mean(1, keepdims=True) + table.mean()
    assert beyond_time(data, data.targets)[::2] == pytest.approx(expected.ravel())


def test_an_estimate_that_only_drifts_as_the_ratings_do_is_seldom_significant():
    plain, significant = [], 0
    for seed in range(100):
        random = np.random.default_rng(seed)
        data = sessions(courses := rising(random))
        shapes = [np.append(1 - np.exp(-np.arange(1, len(c)) / 2), 0.1) for c in courses]
        drift = [random.uniform(3, 9) * s + random.normal(0, 0.5, len(s)).cumsum() for s in shapes]
        estimate = np.concatenate(drift)[data.trial]
        plain.append(np.corrcoef(estimate, data.targets)[0, 1])
        left = beyond_time(data, estimate)
        shuffles = ResidualPermuter(data).shuffles(19)
        significant += all(left @ each.targets < left @ data.targets for each in shuffles)
    assert np.median(plain) > 0.5
    assert significant <= 11  # The 99.5th percentile, at a true rate of 5%.


@pytest.mark.parametrize(("effect", "evidence"), [(2.0, "validated"), (0.0, "not-above-chance")])
def test_only_a_planted_effect_is_validated_under_drift(effect, evidence):
    data = sessions(rising(np.random.default_rng(0)), effect=effect)
    data.inputs[:] += (data.times / 60)[:, None]
    assert assess(data, OPTIONS, permutations=24, progress=no_progress).evidence == evidence


@pytest.mark.parametrize("courses", [[(1, 3, 5, 7, 9)] * 4, [(n,) * 5 for n in (2, 4, 6, 8)]])
def test_ratings_that_time_and_session_explain_are_confounded(courses):
    found = assess(sessions(courses, effect=5), OPTIONS, permutations=24, progress=no_progress)
    assert (found.evidence, found.confound) == ("confounded", SAME_COURSE)
    assert (found.validation.score, found.validation.p_value) == (0, None)


def test_whole_sessions_are_held_out():
    data = sessions(rising(np.random.default_rng(0)))
    (parts,) = folds.outer_splits(data, OPTIONS[0].recipe)
    held = [{data.trials[trial].source for trial in data.trial[rows]} for rows in parts]
    assert held == [{f"/{number}.xdf"} for number in range(5)]
