"""Nothing held out reaches a fit, and noise is not called a finding."""

from dataclasses import replace

import msgspec
import numpy as np
import pytest

from benchmarks.false_positives import DESIGNS, RECIPE, assess_files, assess_table, make_table
from rtmon.errors import UserError
from rtmon.training.models import learners
from rtmon.training.models.fitting import candidates
from rtmon.training.recipe import Selection
from rtmon.training.trainer import train
from rtmon.training.validation import folds
from rtmon.training.validation.permutation import BlockPermuter
from rtmon.training.validation.scoring import metric_for

TUNED = msgspec.structs.replace(
    RECIPE,
    selection=Selection("anova", (2, 8)),
    classifier={"learner": "fisher-knn"},
    regressor={"alpha": [1, 1000]},
)


def cross_validate(data, recipe, most=4):
    parts = folds.split(data, np.arange(len(data.targets)), most)
    options = candidates(recipe, labelled=bool(data.classes))
    return parts, *folds.held_out(data, parts, options, metric_for(data))


def whole(data):
    """What no split may cut, taken from the trials alone."""
    several = len({trial.subject for trial in data.trials}) > 1
    return np.array([t.subject if several else t.line for t in data.trials])[data.trial]


@pytest.mark.parametrize("design", DESIGNS)
def test_no_subject_or_trial_is_on_both_sides_of_any_split(design, monkeypatch):
    data, fitted, sizes = make_table(design, 0), [], []
    fit, predict, names = folds.fit, folds.predict_as_live, whole(data)

    def spying_fit(data, rows, candidate):
        fitted.append(set(names[rows]))
        return fit(data, rows, candidate)

    def spying_predict(model, data, rows, recipe):
        assert not fitted[-1] & set(names[rows])
        sizes.append(len(fitted[-1] | set(names[rows])))
        return predict(model, data, rows, recipe)

    monkeypatch.setattr(folds, "fit", spying_fit)
    monkeypatch.setattr(folds, "predict_as_live", spying_predict)
    parts, outputs, _ = cross_validate(data, TUNED)
    assert np.isfinite(outputs).all()
    assert sizes.count(len(set(names))) == len(parts) < len(sizes)  # the others are inner folds


def test_the_svms_calibration_keeps_subjects_whole():
    data = make_table("labels-between", 0)
    svm, ones = learners.CLASSIFIERS["svm"], np.ones(len(data.targets))
    (model,) = svm.fit(svm.estimator, learners.Examples(data.inputs, data.targets, ones, data.unit))
    assert len(model.cv) == 3
    for fitted, held in model.cv:
        assert not set(data.subject[fitted]) & set(data.subject[held])


@pytest.mark.parametrize("design", ["labels-within", "labels-by-trial", "ratings-within"])
def test_held_out_rows_cannot_change_the_fit(design):
    data = make_table(design, 0, effect=2)
    parts, before, _ = cross_validate(data, TUNED)
    probe, others = parts[0][:4], parts[0][4:]
    inputs, targets = data.inputs.copy(), data.targets.copy()
    inputs[others] = 1e3 * inputs[others][::-1]
    targets[parts[0]] = 1 - targets[parts[0]]
    spoilt = replace(data, inputs=inputs, targets=targets)
    options = candidates(TUNED, labelled=bool(data.classes))
    after, _ = folds.held_out(spoilt, parts, options, metric_for(data))
    np.testing.assert_array_equal(after[probe], before[probe])
    assert not np.array_equal(after[parts[1]], before[parts[1]])


@pytest.mark.parametrize("learner", ["logistic", "lda", "fisher-knn"])
def test_unequal_groups_of_noise_score_near_chance(learner):
    recipe = msgspec.structs.replace(RECIPE, classifier={"learner": learner})
    tables = (make_table("labels-between", seed) for seed in range(40))
    scores = [cross_validate(data, recipe, folds.OUTER_FOLDS)[2].score() for data in tables]
    assert np.mean(scores) == pytest.approx(1 / 3, abs=0.05)


@pytest.mark.parametrize("regressor", [{"alpha": 1e5}, {"learner": "svm", "C": 1e-4}])
def test_a_model_that_says_almost_nothing_has_no_correlation(regressor):
    recipe = msgspec.structs.replace(RECIPE, regressor=regressor)
    people = [[[[rating]]] for rating in [0.0] * 10 + [1.0, 3.0, 6.0, 9.0]]
    tables = (make_table(people, seed) for seed in range(20))
    scores = [cross_validate(data, recipe, folds.OUTER_FOLDS)[2].score() for data in tables]
    assert abs(np.mean(scores)) < 0.25


def test_noise_is_seldom_validated():
    tables = [make_table(design, seed) for design in DESIGNS for seed in range(4)]
    results = [assess_table(data, permutations=20) for data in tables]
    assert sum(result.validation.too_few for result in results) <= 1
    assert sum(result.evidence == "validated" for result in results) <= 4  # 1.3 are expected


def test_noise_in_files_is_not_validated():
    result = assess_files("labels-by-trial", 0)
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
    ids=["4-trials", "6-trials", "5-people", "in-order", "4-stretches", "4-files", "one-course"],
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


def test_shuffles_move_whole_trials_within_their_recording():
    data = make_table([[list("abaa"), list("bab")]], 0)
    shuffles = [shuffled.targets.reshape(7, -1) for shuffled in BlockPermuter(data).shuffles(99)]
    assert len({s.tobytes() for s in shuffles} - {data.targets.tobytes()}) == 4 * 3 - 1
    for labels in shuffles:
        assert not np.ptp(labels, axis=1).any()
        assert (labels[:4, 0].sum(), labels[4:, 0].sum()) == (1, 2)


def test_shuffles_move_whole_people_who_have_one_label():
    data = make_table([[[label], [label]] for label in "aabbb"], 0)
    shuffles = [shuffled.targets.reshape(5, -1) for shuffled in BlockPermuter(data).shuffles(99)]
    assert len(shuffles) == 10 - 1
    assert not np.ptp(shuffles, axis=2).any()
