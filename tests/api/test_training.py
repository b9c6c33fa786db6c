"""``rtmon.train`` from Python, on a small simulated cohort."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from sklearn.naive_bayes import GaussianNB

from rtmon import Pipeline, Settings, UserError, load_model
from rtmon.api.training import train
from rtmon.estimators.loading import as_model
from rtmon.sources import open_stored
from rtmon.sources.simulator import write_cohort
from rtmon.stream import SourceOptions

SCENARIO = "valence?baseline=12&block=6&duration=48&blinks=0"
OPTIONS = SourceOptions(channels=("F3", "F4", "C3", "C4"))


class Unknown(GaussianNB):
    """A class that no ONNX converter knows."""

    broken = False

    def predict_proba(self, inputs):
        if self.broken:
            raise KeyError("broken")
        return super().predict_proba(inputs)


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    return write_cohort(SCENARIO, tmp_path_factory.mktemp("cohort"), people=2, options=OPTIONS)


@pytest.fixture(scope="module")
def models(manifest):
    kinds = {"known": GaussianNB(), "unknown": Unknown()}
    quick = {"permutations": 20, "jobs": 1}
    return [train("state", manifest, estimator=e, name=n, **quick) for n, e in kinds.items()]


def estimates(model):
    recording = open_stored(f"sim:{SCENARIO}&person=9", OPTIONS)
    pipeline = Pipeline(recording.info, Settings(baseline=12), models=[model])
    hops = [hop for chunk in recording.chunks() for hop in pipeline.push(chunk.samples)]
    return [hop.estimates[model.name] for hop in hops]


def values(model):
    return np.array([estimate.value for estimate in estimates(model)], float)


def test_a_model_runs_alike_in_memory_from_its_file_and_without_onnx(models, tmp_path):
    known, unknown = models
    known.save(tmp_path / "m.onnx")
    loaded = as_model(tmp_path / "m.onnx")
    assert (known.origin, loaded.origin) == (None, str(tmp_path / "m.onnx"))
    assert known.evidence == loaded.evidence == "simulated"
    assert known.validation == loaded.validation == unknown.validation
    expected = values(loaded)
    assert np.nanmax(expected) - np.nanmin(expected) > 0.1
    np.testing.assert_array_equal(values(known), expected)
    np.testing.assert_allclose(values(unknown), expected, atol=1e-3)
    with pytest.raises(UserError, match=r"does not convert to ONNX.*Unknown"):
        unknown.save(tmp_path / "u.onnx")
    assert not (tmp_path / "u.onnx").exists()


def test_an_estimator_that_fails_live_gives_no_estimate(models, monkeypatch):
    monkeypatch.setattr(Unknown, "broken", True)
    with pytest.warns(UserWarning, match="broken"):
        last = estimates(models[1])[-1]
    assert (last.value, last.reason) == (None, "undefined")


def test_saving_replaces_only_a_model(models, tmp_path):
    path = tmp_path / "m.onnx"
    path.write_text("notes")
    with pytest.raises(UserError, match="not an rtmon model"):
        models[0].save(path)
    assert path.read_text() == "notes"
    path.unlink()
    models[0].save(path)
    path.with_suffix(".html").write_text("an earlier card")
    with pytest.warns(UserWarning, match="does not describe"):
        models[0].save(str(path))


@pytest.mark.parametrize(
    "wrong",
    [{"recipe": 3}, {"manifest": None}, {"subject": 1}, {"permutations": "9"}, {"jobs": 0}],
)
def test_a_wrong_argument_is_named(manifest, wrong):
    with pytest.raises(UserError, match=f"{next(iter(wrong))} cannot be"):
        train(**{"recipe": "state", "manifest": manifest} | wrong)


def test_a_model_is_a_name_a_path_or_itself():
    index = as_model("valence-index")
    assert as_model(index) is index and index.origin == "valence-index"
    assert load_model("demo-valence:quick").origin == "demo-valence:quick"
    with pytest.raises(UserError, match=r"rtmon\.train"):
        as_model(GaussianNB())
    for wrong in (None, 3, ["valence-index"], b"x"):
        with pytest.raises(UserError, match="does not name a model"):
            load_model(wrong)


@pytest.mark.slow
def test_the_example_runs_in_several_processes_without_a_main_guard(manifest, tmp_path):
    example = Path(__file__).parents[2] / "examples/sklearn_pipeline.py"
    command = [sys.executable, example, manifest, tmp_path / "mine.onnx"]
    evidence, verdict = subprocess.check_output(command, encoding="utf-8").splitlines()
    model = load_model(tmp_path / "mine.onnx")
    assert (evidence, verdict) == ("simulated", model.validation.verdict)
    assert "PCA(n_components=5)" in model.metadata.recipe["classifier"]["estimator"]
