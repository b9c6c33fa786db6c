"""attention-cfc and valence-determinism: planted effects, none, and real recordings live."""

import json
from dataclasses import replace as replace_fields
from functools import cache

import pytest
from msgspec.structs import replace

from rtmon.sources.simulator import write_cohort
from rtmon.stream import SourceOptions
from rtmon.training.data.cohort import build_dataset
from rtmon.training.data.manifest import read_manifest
from rtmon.training.recipe import Selection, load_recipe
from rtmon.training.trainer import train
from rtmon.training.validation.folds import outer_splits

pytestmark = pytest.mark.slow

FIVE = SourceOptions(channels=("Fz", "C3", "Cz", "C4", "Pz"), rate=1000)
CASES = {
    "attention-cfc": ("attention?baseline=0&block=1.5&duration=45", FIVE),
    "valence-determinism": (
        "determinism?baseline=30&block=6&duration=66",
        SourceOptions(device="epoc"),
    ),
}


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    @cache
    def fit(name, effect, options=None, people=4):
        scenario, usual = CASES[name]
        folder = tmp_path_factory.mktemp("cohort")
        spec = f"{scenario}&effect={effect}"
        manifest = write_cohort(spec, folder, people=people, options=options or usual)
        recipe = load_recipe(name)
        if recipe.selection:  # one count, to save time
            recipe = replace(recipe, selection=Selection(recipe.selection.method, 15))
        return train(build_dataset(read_manifest(manifest), recipe), recipe, permutations=24)

    return fit


@pytest.mark.parametrize("name", CASES)
def test_the_planted_effect_is_found_in_held_out_people(trained, name):
    result = trained(name, 1).metadata.validation
    assert result.by == "subject" and result.p_value < 0.05
    assert result.score > result.chance + 0.2


@pytest.mark.parametrize("name", CASES)
def test_nothing_is_found_where_nothing_is_planted(trained, name):
    result = trained(name, 0).metadata.validation
    assert result.p_value > 0.05 and result.score < result.chance + 0.15


def test_the_features_are_those_of_the_studies(trained):
    attention = trained("attention-cfc", 1).data
    assert len(attention.features) == 100
    late = attention.times - [attention.trials[i].start for i in attention.trial]
    assert late == pytest.approx(1.2, abs=1e-3)
    names = {feature.name for feature in trained("valence-determinism", 1).data.features}
    assert names == {f"z.{kind}.IC{n}" for kind in ("katz", "ami_lag") for n in range(1, 11)}


@pytest.mark.parametrize("variant", ["svm", "knn", "qda", "stft"])
def test_the_attention_variants_find_coupling_and_power_does_not(trained, variant):
    recipe, data = load_recipe(f"attention-cfc:{variant}"), trained("attention-cfc", 1).data
    if variant == "stft":
        data = build_dataset(data.trials, recipe)
        assert len(data.features) == 25
    alone = replace_fields(data, trials=[replace_fields(t, subject="0") for t in data.trials])
    splits = outer_splits(alone, recipe)
    assert [len(folds) for folds in splits] == [10] * 10
    assert len({tuple(folds[0]) for folds in splits}) == 10
    recipe = replace(recipe, selection=Selection("wilcoxon", 5))
    score = train(data, recipe, permutations=0).metadata.validation.score
    assert (score > 0.65) != (variant == "stft"), score


def test_the_interval_variant_reads_one_window_after_each_onset(rtmon, tmp_path):
    scenario, epoc = "determinism?baseline=30&block=5&duration=150", SourceOptions(device="epoc")
    trials = read_manifest(write_cohort(scenario, tmp_path, people=1, options=epoc))
    recipe = load_recipe("valence-determinism:interval")
    model = train(build_dataset(trials, recipe), recipe, permutations=0)
    data = model.data
    late = data.times - [data.trials[i].start for i in data.trial]
    assert late == pytest.approx(3.8, abs=0.01) and data.context.preprocessing.window == 2
    assert model.metadata.validation.score > 0.6
    found = estimates(rtmon, model, tmp_path / "m.onnx", trials[0].source, "--device", "epoc")
    live = {round(each["time"], 1) for each in found if each["value"] is not None}
    assert len(live & {round(time, 1) for time in data.times}) >= 12 and len(found) <= 25


def estimates(rtmon, model, path, source, *flags):
    path.write_bytes(model.content)
    flags = ("--model", path, "--speed", "max", "--jsonl", "--zmq", "none", *flags)
    messages = map(json.loads, rtmon("run", source, *flags).stdout.splitlines())
    return [message for message in messages if message["topic"].startswith("estimate.")]


def test_attention_runs_on_a_real_recording_with_markers(trained, rtmon, data, tmp_path):
    model = trained("attention-cfc", 1, SourceOptions(device="muse"), 2)
    found = estimates(rtmon, model, tmp_path / "m.onnx", data / "cueing" / "muse_cueing.csv")
    assert len(found) == 25
    assert sum(each["label"] in ("attended", "ignored") for each in found) >= 10
    assert all(each["label"] or each["reason"] for each in found)


def test_determinism_runs_on_a_real_recording(trained, rtmon, data, tmp_path):
    model, source = trained("valence-determinism", 1), data / "gameemo" / "S13G1AllRawChannels.csv"
    flags = ("--rate", 128, "--duration", 120)
    found = estimates(rtmon, model, tmp_path / "m.onnx", source, *flags)
    values = [each["value"] for each in found if each["value"] is not None]
    assert len(set(values)) > 30 and max(map(abs, values)) <= 1
