"""The choice of a run's models, and of the one that a protocol rewards."""

import dataclasses
import shutil
from pathlib import Path

import pytest
from msgspec.structs import replace

from rtmon import Pipeline, StreamInfo, open_file
from rtmon.bundled import bundled
from rtmon.config.models import choose_models
from rtmon.config.setup import AnalysisSetup
from rtmon.errors import UserError
from rtmon.feedback.protocol import Rule, load_protocol
from rtmon.normalisation.baseline import Baseline
from tests.helpers.wire import FAST, messages_of

EPOC = open_file("sim:rest", device="epoc").info
DEEPENING = ("--protocol", "hypnosis-deepening", "--baseline", 12, "--device", "epoc")
INDICES = ["hypnosis-index", "valence-index"]


def chosen(setup, info=EPOC):
    """The models less those for simulated EEG, and the notices."""
    models, notices = choose_models(setup, info)
    assert all(notice.level == "info" for notice in notices)
    return [name for name in models if "demo-" not in name], [notice.text for notice in notices]


@pytest.mark.slow
def test_hypnosis_runs_by_default_on_a_real_epoc_file(data, rtmon):
    output = rtmon("run", data / "epoc_rest/s11.edf", "--duration", 90, *FAST).stdout
    assert list(messages_of(output, "meta")[0]["models"]) == ["hypnosis", *INDICES]
    last = [m for m in messages_of(output) if m["topic"] == "estimate.hypnosis"][-1]
    low, high = last["interval"]
    assert 0 <= low < last["value"] < high <= 10 and last["evidence"] == "transferred"


def test_a_default_that_does_not_fit_gets_one_notice():
    names, notices = chosen(AnalysisSetup(), StreamInfo(("A", "B"), 256))
    assert names == [] and len(notices) == 3
    names, [notice] = chosen(AnalysisSetup(baseline_mode="rolling"))
    assert names == INDICES and "fixed baseline" in notice


def test_a_saved_baseline_keeps_the_defaults_that_it_serves():
    recording = open_file("sim:rest?duration=14", device="epoc")
    setup = AnalysisSetup(baseline=12.0)
    models = choose_models(setup, EPOC)[0]
    for saved_with in (["hypnosis", *INDICES], INDICES):
        pipeline = Pipeline(EPOC, setup.settings(), models=[models[name] for name in saved_with])
        for chunk in recording.chunks():
            pipeline.push(chunk.samples)
        names, notices = chosen(replace(setup, saved_baseline=pipeline.baseline()))
        assert names == saved_with
        assert any("model hypnosis," in text for text in notices) == ("hypnosis" not in names)


def test_a_baseline_of_version_1_loads_with_the_default_models():
    folder = Path(__file__).parents[1] / "released/7477714"
    saved, info = Baseline.load(folder / "baseline.json"), open_file(folder / "recording.xdf").info
    info = dataclasses.replace(info, channels=(*info.channels, "Cz", "Pz"))
    setup = AnalysisSetup(saved_baseline=saved)
    models, notices = choose_models(setup, info)
    assert "cannot serve the model hypnosis," in notices[0].text
    pipeline = Pipeline(info, setup.settings(), models=list(models.values()), baseline=saved)
    assert list(pipeline.describe()["models"]) == ["valence-index"]


def test_deepening_rewards_the_quick_form_beside_the_slow_one(rtmon):
    output = rtmon("run", "sim:hypnosis-theta", *DEEPENING, "--duration", 40, *FAST).stdout
    assert next(iter(messages_of(output, "meta")[0]["models"])) == "hypnosis"
    last = messages_of(output, "feedback")[-1]
    [rule] = last["rules"].values()
    assert rule["value"] == messages_of(output, "estimate.hypnosis-quick")[-1]["value"]


def test_a_personal_model_is_rewarded_under_sham_and_in_the_replay(rtmon, tmp_path):
    shutil.copy(bundled("models") / "demo-hypnosis.onnx", tmp_path / "me.onnx")
    config, file = tmp_path / "run.toml", tmp_path / "run.xdf"
    config.write_text('reward_model = "me.onnx"\nmodel = "none"\nduration = 30')
    command = ("run", "sim:hypnosis", *DEEPENING, "--config", config, *FAST)
    sham = ("--sham", "sim:rest?duration=45", "--sham-chance", 1, "--record", file)
    outputs = [rtmon(*command), rtmon(*command, *sham)]
    (moved := tmp_path / "moved").mkdir()  # as when a library is restored on another computer
    shutil.move(tmp_path / "me.onnx", moved)
    outputs.append(rtmon("run", shutil.move(file, moved), *FAST))
    real, blinded, replayed = (messages_of(done.stdout, "feedback") for done in outputs)
    own = messages_of(outputs[0].stdout, "estimate.me")[-1]["value"]
    assert own is not None and real[-1]["rules"]["me"]["value"] == own
    levels = [[message["level"] for message in run] for run in (real, blinded, replayed)]
    assert levels[2] == levels[0] != levels[1] and any(levels[1])


def test_a_rewarded_file_takes_the_place_of_a_default_of_its_name(tmp_path):
    file = shutil.copy(bundled("models") / "demo-hypnosis.onnx", tmp_path / "hypnosis.onnx")
    setup = AnalysisSetup().following(load_protocol("hypnosis-deepening")).rewarding(str(file))
    assert chosen(setup)[0] == [*INDICES, str(file)]


def test_a_reward_model_needs_one_rule_to_take_it():
    with pytest.raises(UserError, match="needs a protocol"):
        AnalysisSetup().rewarding("hypnosis")
    with pytest.raises(UserError, match="alpha-up rewards none"):
        load_protocol("alpha-up").rewarding("hypnosis")
    inhibit = Rule(estimate="valence-index", threshold=2)
    protocol = replace(load_protocol("hypnosis-deepening"), inhibits=(inhibit,))
    with pytest.raises(UserError, match="already has a rule"):
        protocol.rewarding("valence-index")
