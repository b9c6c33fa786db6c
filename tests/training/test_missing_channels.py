"""Training keeps what a live model could go on with, and measures what missing channels cost."""

from dataclasses import replace

import numpy as np
import pytest

from rtmon.training.data.cohort import build_dataset
from rtmon.training.data.jobs import Jobs
from rtmon.training.data.manifest import read_manifest
from rtmon.training.models.factors import Impute
from rtmon.training.models.fitting import candidates, fit
from rtmon.training.models.learners import CLASSIFIERS
from rtmon.training.recipe import Recipe
from rtmon.training.trainer import train
from tests.helpers.cohorts import CHANNELS, RECIPE, make_table, write_files
from tests.helpers.datasets import PAIRED, cohort

FRESH = Jobs(cache=False)


def flatten_o2(folder, first_label, people):
    trials = read_manifest(write_files([[[first_label, "a", "b"]]] * 3, 0, folder))
    for person in people:
        samples = np.load(folder / f"p{person}r0.npy")
        samples[:, CHANNELS.index("O2")] = 0
        np.save(folder / f"p{person}r0.npy", samples)
    return trials


@pytest.mark.parametrize("first_label", ["a", "baseline"])
def test_a_dead_channel_does_not_cost_the_person(tmp_path, first_label):
    trials = flatten_o2(tmp_path, first_label, [0])
    data = build_dataset(trials, RECIPE, FRESH)
    assert data.subjects == ["p0", "p1", "p2"]
    at_o2 = [feature.site == "O2" for feature in data.features]
    assert (np.isnan(data.inputs[data.subject == 0]) == at_o2).all()
    strict = build_dataset(trials, RECIPE, FRESH, drop_dead=False)
    assert strict.subjects == ["p1", "p2"] and np.isfinite(strict.inputs).all()


def test_a_channel_that_is_mostly_dead_is_not_in_the_model(tmp_path):
    data = build_dataset(flatten_o2(tmp_path, "a", [0, 1]), RECIPE, FRESH)
    assert train(data, RECIPE, permutations=0).metadata.channels == ("F3", "F4", "O1")
    assert any("Most windows lack power.delta.O2" in text for text in data.warnings)


def test_imputation_recovers_what_the_other_features_share():
    random = np.random.default_rng(0)
    whole = random.normal(size=(600, 3)) @ random.normal(size=(3, 30)) + 5
    inputs = whole + 0.2 * random.normal(size=whole.shape)
    inputs[400:, :7] = np.nan
    filled = Impute().fit(inputs[:500]).transform(inputs[500:])
    assert np.std(filled[:, :7] - whole[500:, :7]) < 0.3 * np.std(whole[:, :7])


def test_imputation_is_fitted_on_the_training_rows_alone():
    data, rows = make_table("labels-within", 0), np.arange(128)
    (candidate,) = candidates(RECIPE, labelled=True)
    other = replace(data, inputs=np.r_[data.inputs[:128], 9 * data.inputs[128:]])
    assert fit(data, rows, candidate)[0].imputation == fit(other, rows, candidate)[0].imputation


@pytest.mark.slow
@pytest.mark.parametrize("learner", CLASSIFIERS)
def test_every_learner_trains_on_a_table_with_nulls(learner):
    data = make_table("labels-within", 0, effect=6)
    data.inputs[data.subject == 0, 3::4] = np.nan
    recipe = Recipe(features=RECIPE.features, classifier={"learner": learner})
    model = fit(data, np.arange(len(data.targets)), *candidates(recipe, labelled=True))
    assert np.isfinite(model.predict_proba(data.inputs)).all()


def test_the_cost_names_the_channel_that_holds_the_effect():
    data = cohort(PAIRED, effect=12)
    cost = train(data, RECIPE, permutations=0).metadata.validation.missing
    assert (cost.worst_channel, cost.most) == (data.features[0].site, 2)
    assert cost.worst < 0.7 and cost.worst < cost.one < cost.none and cost.none > 0.95
