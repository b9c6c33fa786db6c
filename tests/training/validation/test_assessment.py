"""The verdict: a real effect is validated, and noise is not."""

import pytest
from threadpoolctl import threadpool_limits

from rtmon.errors import UserError
from rtmon.training.data.cohort import build_dataset
from rtmon.training.data.jobs import Jobs, no_progress
from rtmon.training.data.manifest import read_manifest
from rtmon.training.models.fitting import candidates
from rtmon.training.recipe import load_recipe
from rtmon.training.trainer import PERMUTATIONS, train
from rtmon.training.validation.assessment import assess
from tests.helpers.cohorts import DESIGNS, RECIPE, make_table, write_files


def assess_table(data, permutations=PERMUTATIONS):
    options = candidates(RECIPE, labelled=bool(data.classes))
    with threadpool_limits(1):
        return assess(data, options, permutations=permutations, progress=no_progress)


def test_noise_is_seldom_validated():
    tables = [make_table(design, seed) for design in DESIGNS for seed in range(4)]
    results = [assess_table(data, permutations=20) for data in tables]
    assert sum(result.validation.too_few for result in results) <= 1
    assert sum(result.evidence == "validated" for result in results) <= 4  # 1.3 are expected


def test_noise_in_files_is_not_validated(tmp_path):
    trials, recipe = (
        read_manifest(write_files("labels-by-trial", 0, tmp_path)),
        load_recipe("state"),
    )
    result = train(build_dataset(trials, recipe, Jobs(cache=False)), recipe).assessment
    assert (result.evidence, result.validation.too_few) == ("not-above-chance", False)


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
        [[[[0.0, 1.0]]]] * 12,
    ],
    ids=["4-trials", "6-trials", "5-people", "in-order", "4-segments", "4-files", "one-course"],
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


def test_drifting_ratings_are_warned_of():
    drifting, shuffled = ([[[[float(n * step % 13)] for n in range(13)]]] for step in (1, 5))
    assert "drift" in assess_table(make_table(drifting, 0), 0).validation.warnings[0]
    assert not assess_table(make_table(shuffled, 0), 0).validation.warnings


def test_copies_of_a_recording_are_not_validated():
    data = make_table("labels-within", 0, effect=8)
    data.inputs[data.trial == 31] = data.inputs[data.trial == 0]
    result = assess_table(data, permutations=20)
    assert result.evidence == "not-above-chance"
    assert "p0r0.npy (line 2) and p7r0.npy (line 33) hold the same EEG" in result.validation.verdict


def test_one_label_is_refused():
    with pytest.raises(UserError, match="same label"):
        train(make_table([[["a"]]] * 4, 0), RECIPE)
