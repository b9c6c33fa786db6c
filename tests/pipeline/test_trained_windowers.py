"""Recipes on sources and on locked windows give live what they were trained on."""

import numpy as np
import pytest

from rtmon import Pipeline, open_file
from rtmon.estimators.model_file import open_model
from rtmon.estimators.trained import TrainedModel
from rtmon.settings import Locked, Sources
from rtmon.sources.simulator import write_cohort
from rtmon.stream import SourceOptions
from rtmon.training.data.cohort import build_dataset
from rtmon.training.data.manifest import read_manifest
from rtmon.training.recipe import Recipe
from rtmon.training.trainer import train

CHANNELS = ("F3", "F4", "F7", "F8")
RECIPES = {
    "sources": Recipe(features=("power.alpha.*",), sources=Sources()),
    "unscored": Recipe(features=("power.alpha.*",), sources=Sources(), normalisation="none"),
    "locked": Recipe(features=("power.alpha.*",), locked=Locked(start=1.03), window=4),
}


@pytest.mark.slow
@pytest.mark.parametrize("people", [1, 2])
@pytest.mark.parametrize("name", RECIPES)
def test_live_estimates_equal_scikit_learn_s_on_the_training_rows(tmp_path, name, people):
    options = SourceOptions(channels=CHANNELS, rate=128)
    manifest = write_cohort("valence?block=8", tmp_path, people=people, options=options)
    data = build_dataset(read_manifest(manifest), RECIPES[name])
    trained = train(data, RECIPES[name], permutations=2)
    sources = trained.metadata.preprocessing.sources
    assert sources is None or bool(sources.unmixing) == (people == 1)
    assert trained.metadata.channels == CHANNELS

    recording = open_file(data.trials[0].source, channels=CHANNELS, rate=128)
    model = TrainedModel("m", *open_model(trained.content, "m"))
    pipeline = Pipeline(recording.info, models=[model])
    hops = [hop for c in recording.chunks() for hop in pipeline.push(c.samples, c.markers)]
    live = {hop.time: hop.estimates["m"].probabilities for hop in hops if hop.estimates}
    rows = np.flatnonzero(data.subject == 0)
    got = [list(live[time].values()) for time in data.times[rows]]
    assert len(got) > 10
    assert np.array(got) == pytest.approx(trained.model.predict_proba(data.inputs[rows]), abs=1e-4)
