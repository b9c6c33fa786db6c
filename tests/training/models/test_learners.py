"""Every learner and selection becomes a file that answers as scikit-learn does."""

from dataclasses import replace

import msgspec
import numpy as np
import onnxruntime
import pytest
from scipy import stats
from sklearn.base import clone

from rtmon.errors import UserError
from rtmon.training.models import onnx_export, selection
from rtmon.training.models.learners import CLASSIFIERS, REGRESSORS, Examples
from rtmon.training.recipe import Selection
from rtmon.training.trainer import train
from tests.helpers.cohorts import RECIPE, make_table

COHORTS = {
    "two": [[list("abab")]] * 5,
    "three": [[list("abcabc")]] * 4,
    "ratings": [[[[1.0, 3.0], [2.0, 0.0], [4.0, 5.0]]]] * 5,
}


def trained_on(cohort, times=1, **fields):
    data = make_table(COHORTS[cohort] * times, 0, effect=6)
    return train(data, msgspec.structs.replace(RECIPE, **fields), permutations=0)


def assert_agrees(trained, inputs):
    model = trained.model
    (output,) = onnxruntime.InferenceSession(trained.content).run(None, {"features": inputs})
    expected = model.predict_proba(inputs) if trained.data.classes else model.predict(inputs)
    np.testing.assert_allclose(output, expected.reshape(len(inputs), -1), atol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cohort", "learner"),
    [(cohort, name) for cohort in ("two", "three") for name in CLASSIFIERS]
    + [("ratings", name) for name in REGRESSORS],
)
def test_a_learner_learns_and_exports(cohort, learner):
    table = "regressor" if cohort == "ratings" else "classifier"
    trained = trained_on(cohort, **{table: {"learner": learner}})
    assert_agrees(trained, make_table(COHORTS[cohort], 1, effect=6).inputs)
    validation = trained.metadata.validation
    assert validation.score > validation.chance + 0.1


@pytest.mark.parametrize("cohort", COHORTS)
@pytest.mark.parametrize("method", selection.RANKINGS)
def test_a_selection_finds_the_planted_features_and_exports(cohort, method):
    trained = trained_on(cohort, 3, selection=Selection(method, 4))
    assert trained.model["selectkbest"].get_support(indices=True).tolist() == [0, 1, 2, 3]
    assert_agrees(trained, make_table(COHORTS[cohort], 1, effect=6).inputs)


@pytest.mark.slow
@pytest.mark.parametrize("learner", ["qda", "svm", "trees", "fisher-knn"])
def test_a_learner_takes_one_selected_feature(learner):
    trained = trained_on("three", classifier={"learner": learner}, selection=Selection("anova", 1))
    assert_agrees(trained, make_table(COHORTS["three"], 1, effect=6).inputs)


def test_qda_takes_more_features_than_a_class_has_windows():
    data = make_table([[list("abab")]], 0, effect=6)
    recipe = msgspec.structs.replace(RECIPE, classifier={"learner": "qda"})
    assert_agrees(train(data, recipe, permutations=0), data.inputs)


@pytest.mark.slow
def test_trees_agree_on_values_that_sit_on_their_thresholds():
    data = make_table([[[[0.0, 9.0], [5.0, 1.0]] * 6]] * 5, 0, effect=1)
    data = replace(data, inputs=(data.inputs * 1e-3 + 40).astype(np.float32))
    recipe = msgspec.structs.replace(RECIPE, regressor={"learner": "trees"})
    assert_agrees(train(data, recipe, permutations=0), data.inputs)


def test_a_graph_that_disagrees_is_not_saved(monkeypatch):
    trained, other = trained_on("two"), trained_on("two", classifier={"C": 1e-4})
    convert = onnx_export._convert
    monkeypatch.setattr(onnx_export, "_convert", lambda _, facts: convert(other.model[1:], facts))
    with pytest.raises(UserError, match="disagrees with scikit-learn"):
        onnx_export.export(trained.model, trained.metadata, trained.data.inputs)


def test_rankings_order_features_as_scipys_tests_do():
    random = np.random.default_rng(0)
    inputs, labels = random.lognormal(size=(60, 12)), np.arange(60) % 3
    groups = [inputs[labels == label] for label in range(3)]
    np.testing.assert_allclose(selection.anova(inputs, labels), stats.f_oneway(*groups).statistic)
    ranks = selection.wilcoxon(inputs, labels)
    assert ranks.argsort().tolist() == stats.kruskal(*groups).statistic.argsort().tolist()


def test_class_values_that_lack_a_label_are_reported():
    trained = trained_on("three", class_values={"a": 1.0, "b": 5.0})
    assert trained.metadata.class_values == ()
    assert "lack c" in " ".join(trained.metadata.validation.warnings)


def test_fisher_knn_fits_two_windows_a_class():
    targets, learner = np.repeat([0, 1, 2], 2), CLASSIFIERS["fisher-knn"]
    inputs = 5.0 * targets[:, None] + np.random.default_rng(0).normal(size=(6, 8))
    rows = Examples(inputs, targets, np.ones(6), targets)
    projection, knn = learner.fit(clone(learner.estimator), rows)
    np.testing.assert_array_equal(knn.predict(projection.transform(inputs)), targets)
