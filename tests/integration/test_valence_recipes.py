"""Each recipe finds what is planted and nothing else. Simulated EEG proves only the plumbing."""

import json

import msgspec
import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from rtmon.preprocessing.context import Context
from rtmon.preprocessing.ica import fit_sources
from rtmon.sources.simulator import open_simulation, write_cohort
from rtmon.stream import SourceOptions
from rtmon.training.data.cohort import build_dataset
from rtmon.training.data.manifest import read_manifest
from rtmon.training.models.learners import Examples
from rtmon.training.models.patterns import Strongest, match_patterns
from rtmon.training.recipe import load_recipe
from rtmon.training.trainer import train

pytestmark = pytest.mark.slow

EPOC = SourceOptions(device="epoc")
# In this order, the simulator's ten sources lie under these electrodes.
SITES = ("O1", "O2", "F7", "F8", "T7", "T8", "P7", "P8", "F3", "F4")
CASES = {
    "valence": ("valence?baseline=30&duration=210&blinks=0", 3),
    "valence-pdc": ("flow?baseline=40&duration=220&blinks=0", 3),
    "valence-granger": ("source-flow?baseline=30&duration=270&blinks=0", 1),
}


def trained_on(recipe, scenario, people, folder, options=EPOC, permutations=39):
    manifest = write_cohort(scenario, folder, people=people, options=options)
    data = build_dataset(read_manifest(manifest), recipe)
    return train(data, recipe, permutations=permutations)


@pytest.fixture(scope="module")
def recipes():
    """Infomax is slow, and the baseline is the same at any effect, so its sources are kept."""
    recipes = {name: load_recipe(name) for name in CASES}
    options = SourceOptions(device="epoc", channels=SITES)
    simulation = open_simulation("source-flow?duration=30&blinks=0", options)
    samples = np.vstack([chunk.samples for chunk in simulation.chunks()])
    with threadpool_limits(1):
        sources = fit_sources(Context(simulation.info, recipes["valence-granger"]), samples)
    recipes["valence-granger"] = msgspec.structs.replace(
        recipes["valence-granger"], sources=sources
    )
    return recipes


@pytest.fixture(scope="module", params=CASES)
def planted(request, recipes, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    return trained_on(recipes[request.param], *CASES[request.param], folder)


def test_the_planted_effect_is_recovered(planted):
    validation = planted.metadata.validation
    assert validation.score > 0.7
    assert validation.p_value < 0.05


def test_it_runs_live_on_a_real_recording(planted, rtmon, data, tmp_path):
    (tmp_path / "m.onnx").write_bytes(planted.content)
    done = rtmon(
        *("run", data / "gameemo" / "S13G1AllRawChannels.csv", "--rate", 128, "--jsonl"),
        *("--model", tmp_path / "m.onnx", "--speed", "max", "--zmq", "none", "--duration", 120),
    )
    messages = [json.loads(line) for line in done.stdout.splitlines()]
    estimates = [m for m in messages if m["topic"] == "estimate.m" and m["time"] > 60]
    values = [m["value"] for m in estimates if m["value"] is not None]
    assert len(set(values)) > 10
    assert all(-1 <= value <= 1 for value in values)
    assert all(m["reason"] for m in estimates if m["value"] is None)


@pytest.mark.parametrize("name", CASES)
def test_nothing_is_found_where_nothing_is_planted(name, recipes, tmp_path):
    scenario, people = CASES[name]
    trained = trained_on(recipes[name], f"{scenario}&effect=0", people, tmp_path)
    assert trained.metadata.validation.score < 0.5
    assert trained.metadata.validation.p_value > 0.05


def test_the_dtf_variant_recovers_the_planted_flow(recipes, tmp_path):
    sources = recipes["valence-granger"].sources
    recipe = msgspec.structs.replace(load_recipe("valence-granger:dtf"), sources=sources)
    trained = trained_on(recipe, *CASES["valence-granger"], tmp_path, permutations=0)
    assert {f.family.name for f in trained.data.features} == {"dtf_outflow", "dtf_inflow"}
    assert trained.metadata.validation.score > 0.7


def test_flow_cannot_be_read_from_power(recipes, tmp_path):
    recipe = msgspec.structs.replace(recipes["valence"], optional_features=())
    trained = trained_on(recipe, *CASES["valence-pdc"], tmp_path, permutations=0)
    assert trained.metadata.validation.score < 0.5


def test_infomax_numbers_the_sources_as_they_were_planted(recipes):
    sources = recipes["valence-granger"].sources
    assert tuple(sources.channels[i] for i in np.argmax(sources.patterns, axis=1)) == SITES[4:]


@pytest.mark.parametrize(
    ("device", "scenario", "people", "metric"),
    [
        (None, "valence", 1, "balanced_accuracy"),
        # A Unicorn has no electrode over the planted frontal alpha, but has one over the beta.
        ("unicorn", "hypnosis", 3, "median_r"),
    ],
)
def test_valence_takes_other_montages_and_ratings(device, scenario, people, metric, tmp_path):
    scenario += "?baseline=20&duration=200&blinks=0&effect=2"
    options = SourceOptions(device=device)
    trained = trained_on(load_recipe("valence"), scenario, people, tmp_path, options, 0)
    assert {f.family.name for f in trained.data.features} == {"power", "asymmetry", "imcoh"}
    assert trained.metadata.validation.metric == metric
    assert trained.metadata.validation.score > 0.6


def test_the_nearest_pattern_of_strongest_features_wins():
    inputs = np.array([[9, 8, 1, 0, 5, 6], [1, 7, 3, 9, 2, 8]] * 3, np.float32)
    rows = Examples(inputs, np.array([0, 1] * 3), np.ones(6), np.arange(6))
    strongest, linear = match_patterns(Strongest(groups=2, top=2), rows)
    marks = strongest.transform(np.array([[3, 2, 1, 10, 30, 20], [-9, 0, 1, 2, 1, 3]]))
    assert marks.tolist() == [[1, 1, 0, 0, 1, 1], [0, 1, 1, 1, 0, 1]]
    assert linear.predict(marks).tolist() == [0, 1]
    with pytest.raises(ValueError, match="4 equal groups"):
        match_patterns(Strongest(groups=4), rows)


def test_a_model_keeps_to_the_channels_that_it_was_trained_on(rtmon, tmp_path):
    scenario, few = "flow?baseline=30&duration=150&blinks=0", "F3,F4,P7,P8"
    options = SourceOptions(channels=tuple(few.split(",")), rate=128)
    trained = trained_on(load_recipe("valence-pdc"), scenario, 1, tmp_path, options, 0)
    (tmp_path / "m.onnx").write_bytes(trained.content)

    def estimates(channels):
        done = rtmon(
            *("run", f"sim:{scenario}", "--channels", channels, "--rate", 128, "--jsonl"),
            *("--model", tmp_path / "m.onnx", "--speed", "max", "--zmq", "none"),
        )
        messages = map(json.loads, done.stdout.splitlines())
        return [m["value"] for m in messages if m["topic"] == "estimate.m" and m["time"] > 70]

    own = estimates(few)
    assert np.ptp(own) > 0.1
    assert estimates(f"F7,{few},Cz,P3") == pytest.approx(own, abs=1e-5)
