"""From ratings in a recording to a model. The EEG is simulated, and says nothing of brains."""

import csv
import json

import numpy as np
import pytest

from rtmon import open_file
from rtmon.outputs.commands import Rate, RestartBaseline
from rtmon.session.timeline import Rating
from rtmon.training.data.manifest import Ratings, read_manifest
from rtmon.training.data.ratings import cut_trials, held, read_rated, trial_count
from tests.helpers.rated_runs import OPTIONS, record

VALENCE = {"negative": -1.0, "neutral": 0.0, "positive": 1.0}


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    """Someone who moves the pad to the truth as each block starts."""
    source = "sim:valence?block=30&effect=2&baseline=40"
    marks = [m for chunk in open_file(source, **OPTIONS).chunks() for m in chunk.markers]
    truth = [(m.sample / 128, VALENCE[m.text]) for m in marks if m.text in VALENCE]
    script = [(time, Rate({"valence": value, "arousal": 0.0})) for time, value in truth]
    return record(tmp_path_factory.mktemp("rated") / "=one.xdf", source, script), truth


@pytest.mark.slow
def test_ratings_in_a_recording_train_a_model(rtmon, session, tmp_path, monkeypatch):
    monkeypatch.setenv("RTMON_CACHE", str(tmp_path / "cache"))
    file, truth = session
    rtmon("manifest", file, "--scale", "valence", "-o", tmp_path / "m.csv")
    baseline, *trials = read_manifest(tmp_path / "m.csv")
    assert (baseline.label, baseline.start, baseline.stop) == ("baseline", 0, 40)
    assert [(t.start, t.stop) for t in trials] == [(time, time + 30) for time, _ in truth]
    for trial, (time, value) in zip(trials, truth, strict=True):
        assert trial.ratings.at(time + np.array([0.1, 29.9])).tolist() == [value, value]
    flags = ("-o", tmp_path / "m.onnx", "--json", "--jobs", 1, "--no-card", "--permutations", 39)
    result = json.loads(rtmon("train", "state", tmp_path / "m.csv", *flags).stdout)
    found = result.get("validation", result)
    assert result["evidence"] == "simulated"
    assert found["by"] == "trial"
    assert found["score"] > 0.5
    assert found["p_value"] < 0.05


def test_names_stay_text_and_nothing_is_overwritten(rtmon, session):
    folder = session[0].parent
    command = ("manifest", session[0], "--scale", "valence", "--subject", "=A1", "-o", "+m.csv")
    rtmon(*command, cwd=folder)
    cells = [c for row in csv.reader((folder / "+m.csv").read_text().splitlines()) for c in row]
    assert not any(cell.startswith(("=", "+")) for cell in cells)
    assert len(read_manifest(folder / "+m.csv")) == 19
    (folder / "+m.csv").unlink()
    assert "ratings-1.csv already exists" in rtmon(*command, cwd=folder, status=2).stderr
    assert not (folder / "+m.csv").exists()


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ((), "--scale valence"),
        (("--scale", "depth"), "it has arousal, valence"),
        (("--scale", "valence", "--task", "a"), "BIDS folder"),
        (("--scale", "valence", "--subject", "a", "--subject", "b"), "one for each"),
    ],
)
def test_mistakes_are_named(rtmon, session, tmp_path, flags, said):
    assert said in rtmon("manifest", session[0], *flags, "-o", tmp_path / "m.csv", status=2).stderr
    assert not list(tmp_path.iterdir())


def test_a_rating_stands_until_the_next_or_for_five_minutes():
    points = held([Rating(*each) for each in [(10, 0.9), (10, 0.5), (20, -1.0), (500, 1.0)]], 510)
    found = Ratings(*np.array(points, float).T).at(np.array([9, 11, 19, 21, 319, 321, 499, 501]))
    np.testing.assert_array_equal(found, [np.nan, 0.5, 0.5, -1, -1, np.nan, np.nan, 1])


def test_slow_ratings_make_few_trials():
    assert trial_count(np.tile(np.repeat([0.0, 1.0], 30), 10)) == 20
    # Three trials have six orders, so no outcome could reach p < 0.05.
    for seconds in range(60, 4000, 97):
        assert trial_count(np.linspace(-1, 1, seconds)) <= 3
    assert trial_count(np.repeat([0.0, 1.0], 600)) <= 3
    assert trial_count(np.zeros(1200)) == 1


@pytest.mark.parametrize("seconds", [20, 60, [45, 130, 60, 200, 35, 90]])
def test_ratings_that_go_up_and_down_are_cut_where_they_change(seconds):
    values = np.repeat([2.0, 6, 3, 8, 4, 9], seconds)
    cuts, slow = cut_trials(values)
    assert (values[cuts].tolist(), slow) == ([6, 3, 8, 4, 9], False)
    assert cut_trials(np.repeat(np.arange(6.0), 120))[1]


def test_a_restarted_baseline_is_the_one_used(tmp_path):
    script = [(45, Rate({"v": 1})), (55, RestartBaseline()), (100, Rate({"v": 0}))]
    rated = read_rated(record(tmp_path / "r.xdf", "sim:rest?duration=140", script), "v")
    assert (rated.baseline, rated.trials) == ([(55, 95)], [(95, 140)])
    assert "10 s rated under another baseline" in rated.warnings[0]
