"""Indices and trained models go on without some channels, and say which."""

import numpy as np
import pandas as pd
import pytest
from msgspec.structs import replace

from rtmon.estimators.imputation import Imputation, Imputer
from rtmon.estimators.index import Index, IndexRecipe, Term
from rtmon.estimators.inputs import InputTransform
from rtmon.estimators.missing import ChannelUse, model_tolerance
from rtmon.estimators.model_file import open_model
from rtmon.estimators.smoothing import Smoothing
from rtmon.estimators.trained import TrainedModel
from rtmon.features.registry import Catalogue
from rtmon.kernels.quality import FLAT, OK
from rtmon.pipeline import Pipeline
from rtmon.preprocessing.context import Context
from rtmon.settings import Settings
from rtmon.stream import StreamInfo
from rtmon.training.models.onnx_export import export
from rtmon.training.trainer import train
from tests.helpers.cohorts import CHANNELS, RECIPE, make_table

INFO = StreamInfo(CHANNELS, 128.0)


def select(*patterns, info=INFO):
    return Catalogue(Context(info, Settings())).select(patterns)


def run(model, dead=(), since=0, **settings):
    samples = np.random.default_rng(0).normal(0, 8, (24 * 128, 4))
    samples[since * 128 :, [CHANNELS.index(name) for name in dead]] = 0
    return Pipeline(INFO, Settings(baseline=12, **settings), models=[model]).push(samples)


@pytest.fixture(scope="module")
def trained():
    return train(make_table("labels-within", 0, effect=3), RECIPE, permutations=0)


def test_imputation_is_the_gaussian_conditional_mean():
    random = np.random.default_rng(0)
    mean, loadings, row = random.normal(size=9), random.normal(size=(9, 3)), random.normal(size=9)
    deviation, unique = random.uniform(0.5, 2, (2, 9))
    covariance = (loadings @ loadings.T + np.diag(unique)) * np.outer(deviation, deviation)
    weights = np.linalg.solve(covariance[3:, 3:], row[3:] - mean[3:])
    expected = np.r_[mean[:3] + covariance[:3, 3:] @ weights, row[3:]]
    row[:3] = np.nan
    imputer = Imputer(Imputation.of(mean, deviation, unique, loadings))
    np.testing.assert_allclose(imputer.fill(row[None])[0], expected, atol=1e-5)


@pytest.mark.parametrize("kind", ["mean", "median"])
def test_smoothing_passes_over_nulls_as_pandas_does(kind):
    values = np.random.default_rng(0).uniform(1, 2, (40, 4))
    values[:3, 0] = values[10:22, 1] = values[15:17, 2] = np.nan
    inputs = InputTransform(select("power.alpha.*"), Smoothing(5, kind), hop=1)
    got = [inputs.row(row, float(time))[0] for time, row in enumerate(values)]
    expected = pd.DataFrame(np.log(values)).rolling(5, min_periods=1).agg(kind)
    np.testing.assert_allclose(got, expected)


@pytest.mark.parametrize(
    ("nulls", "flat", "expected"),
    [
        (["power.*.O2", "plv.*.*-O2"], [], [3]),
        (["power.delta.F3", "plv.delta.F3-*"], [], [0]),
        (["plv.alpha.F3-F4"], [1], [1]),
        (["power.delta.F3", "power.delta.O1"], [], None),
    ],
)
def test_nulls_are_put_down_to_the_fewest_channels(nulls, flat, expected):
    features, absent = select("power.*", "plv.*"), select(*nulls)
    null = np.array([feature in absent for feature in features])
    states = np.where(np.isin(range(4), flat), FLAT, OK)
    assert ChannelUse(features).missing(null, model_tolerance(features), states) == expected


def test_one_channel_cannot_be_spared_if_it_gives_most_inputs():
    features = select("power.*.F3", "power.alpha.*")
    use = ChannelUse(features)
    assert use.missing(use.needing([0]), model_tolerance(features)) is None


def test_an_index_is_the_mean_of_the_terms_that_are_left():
    weights = {"z.power.alpha.F3": 2, "z.power.alpha.O1": -1, "z.power.alpha.O2": 1}
    index = Index("i", IndexRecipe(tuple(map(Term, weights, weights.values())), min_terms=2))
    hop = run(index, ["O2"], 16, features=tuple(weights))[-1]
    assert hop.estimates["i"].value == pytest.approx((2 * hop.values[0] - hop.values[1]) / 2)
    assert hop.estimates["i"].missing == ("O2",)
    assert run(index, ["O1", "O2"])[-1].estimates["i"].reason == "flat: O1, O2"
    assert run(index, ["O2"], drop_dead=False)[-1].estimates["i"].reason == "flat: O2"


def test_an_index_waits_for_its_baseline_although_a_term_needs_none():
    index = Index("i", IndexRecipe((Term("z.power.alpha.F3"), Term("power.alpha.O1"))))
    assert {hop.estimates["i"].reason for hop in run(index) if 6 < hop.time < 12} == {"baseline"}


@pytest.mark.parametrize("since", [0, 16])
def test_a_model_goes_on_without_a_quarter_of_its_channels(trained, since):
    model = TrainedModel("m", *open_model(trained.content, "m"))
    hop = run(model, ["O2"], since, features=RECIPE.features)[-1]
    (expected,) = trained.model.predict_proba(np.log(hop.values)[None])
    assert list(hop.estimates["m"].probabilities.values()) == pytest.approx(expected, abs=1e-4)
    assert hop.estimates["m"].missing == ("O2",)
    assert run(model, ["O1", "O2"], since)[-1].estimates["m"].reason == "flat: O1, O2"
    assert run(model, ["O2"], since, drop_dead=False)[-1].estimates["m"].reason == "flat: O2"


def test_a_model_of_version_1_is_unrepaired_and_needs_every_channel(trained):
    old = replace(trained.metadata, version=1, imputation=None)
    model = TrainedModel("m", *open_model(export(trained.model, old, trained.data.inputs), "m"))
    assert not model.settings(Settings()).repair
    assert run(model, ["O2"])[-1].estimates["m"].reason == "flat: O2"


def test_an_estimate_says_how_much_of_its_own_channels_was_repaired():
    index = Index("i", IndexRecipe((Term("power.beta.F3"), Term("power.beta.O1"))))
    samples = np.random.default_rng(0).normal(0, 8, (20 * 128, 4))
    samples[16 * 128 : 16 * 128 + 40, :2] += 250 * np.hanning(40)[:, None]
    hops = Pipeline(INFO, Settings(baseline=12), models=[index]).push(samples)
    whole = [h for h in hops if h.estimates["i"].value and not h.estimates["i"].missing]
    expected = [(hop.repaired.get("F3", 0) + hop.repaired.get("O1", 0)) / 2 for hop in whole]
    assert max(expected) > 0
    assert [hop.estimates["i"].repaired for hop in whole] == pytest.approx(expected)
