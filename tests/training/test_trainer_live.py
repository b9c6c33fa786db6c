"""A model sees live what it saw in training, and answers as scikit-learn does."""

import json

import numpy as np
import pandas as pd
import pytest

from rtmon.estimators.smoothing import Smoothing
from rtmon.sources.simulator import write_cohort
from rtmon.stream import SourceOptions
from rtmon.training.data.cohort import build_dataset
from rtmon.training.data.manifest import read_manifest
from rtmon.training.recipe import Recipe
from rtmon.training.trainer import train

CHANNELS = ("F3", "F4", "C3", "C4")


def train_then_run(rtmon, folder, scenario, recipe, *flags):
    """The trained model, its first person's rows, and that person's live messages by topic."""
    manifest = write_cohort(scenario, folder, people=2, options=SourceOptions(channels=CHANNELS))
    trained = train(build_dataset(read_manifest(manifest), recipe), recipe, permutations=0)
    (folder / "m.onnx").write_bytes(trained.content)
    done = rtmon(
        *("run", trained.data.trials[0].source, "--channels", ",".join(CHANNELS), "--jsonl"),
        *("--model", folder / "m.onnx", "--baseline", 20, "--speed", "max", "--zmq", "none"),
        *flags,
    )
    live = {}
    for message in map(json.loads, done.stdout.splitlines()):
        live.setdefault(message["topic"], {}).setdefault(message["time"], []).append(message)
    return trained, np.flatnonzero(trained.data.subject == 0), live


@pytest.mark.slow
def test_features_and_probabilities_are_the_same_live(rtmon, tmp_path):
    recipe = Recipe(features=("power.*", "plv.alpha.*", "higuchi.*"), balance_families=True)
    flags = [part for pattern in recipe.features for part in ("--features", f"z.{pattern}")]
    scenario = "valence?baseline=20&block=10&duration=110&blinks=6"
    trained, rows, live = train_then_run(rtmon, tmp_path, scenario, recipe, *flags)
    data, inputs = trained.data, trained.data.inputs[rows]
    assert len(rows) > 40
    for time, row, shares in zip(
        data.times[rows], inputs, trained.model.predict_proba(inputs), strict=True
    ):
        values = {k: v for message in live["features"][time] for k, v in message["values"].items()}
        np.testing.assert_allclose([values[f.name] for f in data.features], row, rtol=1e-6)
        (estimate,) = live["estimate.m"][time]
        assert estimate["evidence"] == "simulated"
        expected = dict(zip(data.classes, shares, strict=True))
        assert estimate["probabilities"] == pytest.approx(expected, abs=1e-5)
        assert estimate["value"] == pytest.approx(
            expected["positive"] - expected["negative"], abs=1e-4
        )


@pytest.mark.slow
def test_smoothed_ratings_are_the_same_live(rtmon, tmp_path):
    recipe = Recipe(
        features=("power.*", "relpower.*", "petrosian.*"),
        normalisation="none",
        window=4,
        hop=1,
        stride=1,
        smooth_features=Smoothing(10, "median"),
        smooth_output=Smoothing(5),
        regressor={"learner": "trees"},
    )
    scenario = "hypnosis?baseline=20&duration=140&blinks=4"
    # Without z-scores, training calibrates repair as a run with the default baseline does.
    trained, rows, live = train_then_run(rtmon, tmp_path, scenario, recipe, "--baseline", 60)
    times = trained.data.times[rows]
    outputs = trained.model.predict(trained.data.inputs[rows])
    expected = pd.Series(outputs, pd.to_timedelta(times, unit="s")).rolling("5s").mean()
    settled = times >= times[0] + 5  # live, the smoothing also holds windows from before the trial
    assert settled.sum() > 40
    values = [live["estimate.m"][time][0]["value"] for time in times[settled]]
    np.testing.assert_allclose(values, expected[settled], atol=1e-5)
