"""Grouped cross-validation: nothing held out reaches a fit."""

from dataclasses import replace

import msgspec
import numpy as np
import pytest

from rtmon.training.models import learners
from rtmon.training.models.fitting import candidates
from rtmon.training.recipe import Selection
from rtmon.training.validation import folds
from rtmon.training.validation.scoring import metric_for
from tests.helpers.cohorts import DESIGNS, RECIPE, make_table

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


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize("learner", ["logistic", "lda", "fisher-knn"])
def test_unequal_groups_of_noise_score_near_chance(learner):
    recipe = msgspec.structs.replace(RECIPE, classifier={"learner": learner})
    tables = (make_table("labels-between", seed) for seed in range(40))
    scores = [cross_validate(data, recipe, folds.OUTER_FOLDS)[2].score() for data in tables]
    assert np.mean(scores) == pytest.approx(1 / 3, abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("regressor", [{"alpha": 1e5}, {"learner": "svm", "C": 1e-4}])
def test_a_model_that_says_almost_nothing_has_no_correlation(regressor):
    recipe = msgspec.structs.replace(RECIPE, regressor=regressor)
    people = [[[[rating]]] for rating in [0.0] * 10 + [1.0, 3.0, 6.0, 9.0]]
    tables = (make_table(people, seed) for seed in range(20))
    scores = [cross_validate(data, recipe, folds.OUTER_FOLDS)[2].score() for data in tables]
    assert abs(np.mean(scores)) < 0.25
