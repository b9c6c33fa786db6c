"""The verdict: a real effect is validated, and noise is not."""

from dataclasses import replace

import msgspec
import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from rtmon.errors import UserError
from rtmon.progress import no_progress
from rtmon.training.data.calibration import plan_blocks
from rtmon.training.data.cohort import build_dataset
from rtmon.training.data.jobs import Jobs
from rtmon.training.data.manifest import read_manifest
from rtmon.training.models.fitting import candidates
from rtmon.training.recipe import Selection, load_recipe
from rtmon.training.trainer import PERMUTATIONS, train
from rtmon.training.validation import design as confounds
from rtmon.training.validation import folds
from rtmon.training.validation.assessment import assess
from tests.helpers.cohorts import DESIGNS, RECIPE, make_table, write_files


def assess_table(data, permutations=PERMUTATIONS, recipe=RECIPE):
    options = candidates(recipe, labelled=bool(data.classes))
    with threadpool_limits(1):
        return assess(data, options, permutations=permutations, progress=no_progress)


@pytest.mark.slow
def test_noise_is_seldom_validated():
    tables = [make_table(design, seed) for design in DESIGNS for seed in range(4)]
    results = [assess_table(data, permutations=20) for data in tables]
    assert sum(result.validation.too_few for result in results) <= 2
    assert sum(result.evidence == "validated" for result in results) <= 4  # 1.3 are expected


@pytest.mark.slow
def test_noise_in_files_is_not_validated(tmp_path):
    trials, recipe = (
        read_manifest(write_files("labels-by-trial", 0, tmp_path)),
        load_recipe("state"),
    )
    result = train(build_dataset(trials, recipe, Jobs(cache=False)), recipe).assessment
    assert (result.evidence, result.validation.too_few) == ("not-above-chance", False)


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
def test_a_real_effect_is_validated(design):
    assert assess_table(make_table(design, 0, effect=8), permutations=20).evidence == "validated"


@pytest.mark.parametrize(
    "people",
    [
        [[list("abab")]],
        [[list("ababab")]],
        [[list("ab")]] * 5,
        [[["a"] * 10 + ["b"] * 10]],
        [[["a"] * 5 + ["b"] * 5 + ["a"] * 5 + ["b"] * 5]],
        [[[label] * 6 for label in "abab"]],
        [[[label for label in "ababab" for _ in range(3)]]],
    ],
    ids=["4-trials", "6-trials", "5-people", "in-order", "4-segments", "4-files", "cut-in-3"],
)
def test_too_few_is_said_however_high_the_score(people):
    result = assess_table(make_table(people, 0, effect=30), permutations=20)
    assert result.evidence == "not-above-chance"
    assert result.validation.verdict.startswith("Too few trials to tell")
    assert result.validation.interval is None


def test_a_label_that_one_person_has_is_named():
    result = assess_table(make_table([[[label]] for label in "aaaabbbbc"], 0))
    assert result.validation.score is None
    assert "Only one subject has the label c" in result.validation.warnings[0]


def walk(seed):
    return list(np.random.default_rng(seed).normal(size=16 * 8).cumsum().reshape(16, 8))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("people", "confound"),
    [
        ([[list("ab")]] * 12, confounds.ORDER),
        ([[list("ab")]] * 11 + [[list("ba")]], confounds.ORDER),
        ([[list("abc")]] * 6 + [[list("ac")]] * 3 + [[list("bc")]] * 3, confounds.ORDER),
        ([[["a"], ["b"], ["c"]]] * 12, confounds.ORDER),
        ([[list("ab")] * 10], confounds.ORDER),
        ([[["a"]] * 6 + [["b"]] * 6], confounds.ORDER),
        ([[[[0.0, 1.0]]]] * 12, confounds.ORDER),
        ([[[[0.0, 1.0 + person]]] for person in range(12)], confounds.ORDER),
        ([[walk(0)]], confounds.DRIFT),
    ],
)
def test_a_target_that_follows_time_is_confounded(people, confound):
    result = assess_table(make_table(people, 0, drift=True), permutations=20)
    assert (result.evidence, result.confound) == ("confounded", confound)
    for words in (f"{result.validation.score:.2f}", confound.reason, confound.cure):
        assert words in result.validation.verdict


@pytest.mark.slow
def test_a_label_that_goes_with_the_file_is_confounded():
    data = make_table([[["a"], ["b"]], [["b"], ["a"]]] * 8, 0, effect=8)
    of_a = [trial for trial in data.trials if trial.label == "a"]
    assert assess_table(replace(data, baselines=of_a)).confound == confounds.BASELINE_FILE
    assert (
        assess_table(replace(data, rates={t.source: 500 for t in of_a})).confound == confounds.FILE
    )
    assert assess_table(replace(data, baselines=data.trials[::2]), 20).evidence == "validated"


def test_rows_count_as_one_trial_whatever_their_gaps_and_listing():
    data = make_table([[list("aabbaabb")]], 0)
    listed = [
        replace(data.trials[i], stop=data.trials[i].stop - 3) for i in (5, 0, 7, 2, 4, 1, 6, 3)
    ]
    unit = replace(data, trials=listed).unit[::8]
    assert (unit[:4].tolist(), len(set(unit))) == (unit[4:].tolist(), 4)


CALIBRATION = plan_blocks("ab", repeats=8, seconds=20, pause=4, baseline=0, seed=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "people",
    [[[list("ab")]] * 21 + [[list("ba")]] * 10, [[[block.label for block in CALIBRATION]]]],
    ids=["unbalanced", "calibration"],
)
def test_a_design_that_can_tell_finds_the_effect_and_not_the_drift(people):
    assert assess_table(make_table(people, 0, effect=12, drift=True), 20).evidence == "validated"
    assert assess_table(make_table(people, 0, drift=True), 20).evidence != "validated"


@pytest.mark.slow
def test_the_p_value_is_that_of_the_tuned_score():
    # The first candidate takes nearly every row as a neighbour.
    tuned = {"classifier": {"learner": "knn", "n_neighbors": [48, 3]}, "folds": 2}
    recipe = msgspec.structs.replace(RECIPE, selection=Selection("anova", 4), **tuned)
    result = assess_table(make_table([[list("ab")], [list("ba")]] * 10, 0, effect=8), 20, recipe)
    assert result.shuffles.observed == result.validation.score > 0.9
    assert result.evidence == "validated"


def test_repeats_average_other_folds_of_whole_trials():
    data = make_table("ratings-by-trial", 0, effect=1)
    recipe = msgspec.structs.replace(RECIPE, folds=4, repeats=3)
    splits, options = folds.outer_splits(data, recipe), candidates(recipe, labelled=False)
    for parts in splits:
        assert [len(set(data.trial[part])) for part in parts] == [4] * 4
    each = [folds.held_out(data, parts, options, "r")[1].score() for parts in splits]
    assert len(set(each)) == 3
    assert assess_table(data, 0, recipe).validation.score == pytest.approx(np.mean(each))


def test_copies_of_a_recording_are_not_validated():
    data = make_table("labels-within", 0, effect=8)
    data.inputs[data.trial == 31] = data.inputs[data.trial == 0]
    result = assess_table(data, permutations=20)
    assert result.evidence == "not-above-chance"
    assert "p0r0.npy (line 2) and p7r0.npy (line 33) hold the same EEG" in result.validation.verdict


def test_one_label_is_refused():
    with pytest.raises(UserError, match="same label"):
        train(make_table([[["a"]]] * 4, 0), RECIPE)
