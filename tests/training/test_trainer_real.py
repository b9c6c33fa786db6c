"""``rtmon train`` on real recordings."""

import json

import pytest

pytestmark = pytest.mark.slow


@pytest.fixture
def train(rtmon, data, tmp_path):
    def run(recipe, cohort):
        manifest, flags = data / cohort / "manifest.csv", ("--permutations", 20, "--no-card")
        done = rtmon("train", recipe, manifest, "-o", tmp_path / "m.onnx", "--json", *flags)
        return json.loads(done.stdout)

    return run


def test_arithmetic_scores_but_rest_shares_the_baselines_file(train):
    result = train("state", "arithmetic")
    assert (result["evidence"], len(result["scores"])) == ("confounded", 16)
    assert "baseline's file" in result["verdict"]
    assert result["score"] >= 0.72


def test_depth_follows_anaesthesia(train):
    result = train("depth", "anaesthesia")
    assert (result["evidence"], result["metric"]) == ("validated", "median_r")
    assert result["score"] >= 0.90


def test_four_games_are_too_few(train):
    result = train("state", "gameemo")
    assert (result["evidence"], result["too_few"]) == ("not-above-chance", True)
