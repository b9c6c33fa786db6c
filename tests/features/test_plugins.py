"""Custom features of several channels and several values."""

import os
import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest

from rtmon import (
    Monitor,
    Pipeline,
    Settings,
    StreamInfo,
    UserError,
    extract_features,
    register_feature,
)
from rtmon.features import plugins
from rtmon.feedback.protocol import Rule
from rtmon.feedback.signals import Probe
from rtmon.preprocessing.context import Context
from rtmon.training.data.feature_choice import choose_features
from rtmon.training.recipe import Recipe

EXAMPLE = Path(__file__).parents[2] / "examples" / "multichannel_feature.py"
INFO = StreamInfo(("F3", "F4", "O1"), 128)


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    monkeypatch.setattr(plugins, "FAMILIES", {})


def tones(seconds=6):
    """10 Hz, with amplitudes of 10, 20 and 30 µV."""
    return np.sin(2 * np.pi * 10 * np.arange(seconds * 128) / 128)[:, None] * [10, 20, 30]


def last_hop(samples, *features, models=(), **settings):
    settings = Settings(features=features, hop=1, **settings)
    return Pipeline(INFO, settings, models=models).push(samples)[-1]


def test_the_example_gives_global_field_power():
    runpy.run_path(str(EXAMPLE))
    peak = np.std([10, 20, 30])
    expected = {"gfp.mean": peak * 2 / np.pi, "gfp.peak": peak}
    assert last_hop(tones(), "gfp.*").features == pytest.approx(expected, rel=0.02)
    assert last_hop(tones() * [1, 0, 1], "gfp.peak").reasons == {
        "gfp.peak": "undefined: without F4"
    }


def test_its_values_serve_in_z_scores_protocols_and_recipes():
    runpy.run_path(str(EXAMPLE))
    noise = np.random.default_rng(0).normal(0, 5, (24 * 128, 3))
    noise[20 * 128 :] *= 2
    probe = Probe("rule", Rule(feature="gfp.mean", z=1))
    hop = last_hop(noise, "z.gfp.mean", baseline=16, models=[probe])
    assert hop.estimates["rule"].value == hop.features["z.gfp.mean"] > 3
    recipe = Recipe(features=("gfp.*",))
    features, _ = choose_features(recipe, Context(INFO, Settings()), has_baselines=True)
    assert [f.name for f in pickle.loads(pickle.dumps(features))] == ["z.gfp.mean", "z.gfp.peak"]


def test_each_channel_may_give_several_values():
    register_feature("span", lambda x, rate: (x.min(), x.max()), values=["low", "high"])
    expected = {"span.high.F3": 10, "span.high.F4": 20, "span.low.O1": -30}
    hop = last_hop(tones(), "span.high.F?", "span.low.O1")
    assert hop.features == pytest.approx(expected, rel=0.02)


def test_a_faulty_channel_is_nan_among_all_and_nulls_a_feature_that_names_it():
    register_feature("sound", lambda x, *_: np.isfinite(x).any(axis=0).sum(), channels="all")
    register_feature("gain", lambda x, *_: x[:, 0].std() / x[:, 1].std(), channels=["O1", "f3"])
    assert last_hop(tones(), "sound", "gain").features == pytest.approx(
        {"sound.all": 3, "gain.all": 3}
    )
    hop = last_hop(tones() * [0, 1, 1], "sound", "gain")
    assert hop.features["sound.all"] == 2 and hop.reasons == {"gain.all": "flat: F3"}


@pytest.mark.parametrize("result", [1.0, [1.0], {"a": 1.0}, {"a": 1.0, "b": None}])
def test_a_result_of_the_wrong_form_is_null_with_the_error(result):
    register_feature("odd", lambda *_: result, values=["a", "b"], channels="all")
    reasons = last_hop(tones(), "odd").reasons
    assert len(reasons) == 2 and all(text.startswith("error: ") for text in reasons.values())


def test_a_source_without_the_named_channels_is_refused():
    register_feature("pair", lambda *_: 1, channels=["C3", "F4"])
    with pytest.raises(UserError, match="needs C3"):
        last_hop(tones(), "pair")


@pytest.mark.parametrize(
    "wrong",
    [
        {"name": 3},
        {"function": None},
        {"values": "ab"},
        {"values": ["a", "a"]},
        {"values": ["a.b"]},
        {"channels": "F3"},
        {"channels": []},
    ],
)
def test_a_wrong_registration_is_refused(wrong):
    with pytest.raises(UserError):
        register_feature(**{"name": "mine", "function": max} | wrong)


PLUGIN = "import rtmon\nrtmon.register_feature('level', lambda samples, rate: {})"


def level(**options):
    table = extract_features("sim:rest?duration=4", features="level.O1", hop=1, **options)
    return table["level.O1"][-1]


def test_a_plugin_that_failed_loads_once_it_is_corrected(tmp_path):
    (file := tmp_path / "level.py").write_text("import nothing_of_that_name")
    with pytest.raises(UserError, match=r"level\.py failed"):
        level(plugins=file)
    for value in (1, 2):
        file.write_text(PLUGIN.format(value))
        assert level(plugins=file) == value


def test_a_plugin_serves_only_the_run_that_was_given_it(tmp_path):
    (file := tmp_path / "level.py").write_text(PLUGIN.format(1))
    before = dict(os.environ)
    options = {"features": "level.O1", "models": [], "speed": "max"}
    with Monitor("sim:rest?duration=4", plugins=file, **options) as monitor:
        with pytest.raises(UserError, match="--plugin"):
            Monitor("sim:rest?duration=4", **options)
        assert 1 in [hop.features.get("level.O1") for hop in monitor]
    assert dict(os.environ) == before
