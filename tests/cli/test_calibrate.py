"""``rtmon calibrate``, on simulated people: this proves the plumbing only."""

import csv
import json
from collections import Counter

import pytest

from rtmon import open_file
from tests.helpers.wire import FAST, messages_of

QUICK = ("--json", "--no-card", "--channels", "F3,F4,F7,F8", "--rate", 128)


@pytest.mark.slow
def test_labels_from_markers_give_a_personal_model_that_runs(rtmon, tmp_path):
    model = tmp_path / "me.onnx"
    done = rtmon("calibrate", "sim:valence?person=5", "--from-markers", "-o", model, *QUICK)
    result = json.loads(done.stdout)
    assert (result["by"], result["trials"], result["evidence"]) == ("trial", 18, "simulated")
    assert result["score"] > 0.6 and result["p_value"] < 0.05
    later = rtmon("run", "sim:valence?person=5&seed=9", "--model", model, "--duration", 70, *FAST)
    labels = {message["label"] for message in messages_of(later.stdout, "estimate.me")}
    assert None in labels and labels & {"negative", "neutral", "positive"}


@pytest.mark.slow
def test_guided_blocks_are_prompted_recorded_and_not_fooled_by_a_resting_person(rtmon, tmp_path):
    blocks = ("--labels", "calm,=busy", "--blocks", 6, "--block", 8, "--baseline", 15, "--seed", 3)
    unpaced = ("--speed", "max", "--zmq", "none")
    done = rtmon("calibrate", "sim:rest", "-o", tmp_path / "me.onnx", *blocks, *unpaced, *QUICK)
    result = json.loads(done.stdout)
    assert result["verdict"].startswith("Not above chance")
    assert "(block 12 of 12)" in done.stderr and "Next: calm" in done.stderr
    markers = [m for chunk in open_file(tmp_path / "me.xdf").chunks() for m in chunk.markers]
    cued = [m for m in markers if m.text in ("calm", "=busy")]
    assert Counter(m.text for m in cued) == {"calm": 6, "=busy": 6}
    assert [m.sample / 128 for m in cued] == [19 + 12 * i for i in range(12)]
    rows = list(csv.DictReader((tmp_path / "me.csv").open()))
    assert [float(row["stop"]) - float(row["start"]) for row in rows] == [15] + [8] * 12
    assert not any(row["label"].startswith("=") for row in rows)


@pytest.mark.parametrize(
    "arguments, words",
    [(("--labels", "one"), "two or more"), (("--block", 1), "at least 3"), (("--recipe",), "O9")],
)
def test_a_mistake_is_refused_before_anything_is_recorded(rtmon, tmp_path, arguments, words):
    recipe = tmp_path / "r.toml"
    recipe.write_text('features = ["power.alpha.O9"]')
    arguments += (recipe,) * (len(arguments) == 1)
    command = ("calibrate", "sim:rest", "-o", tmp_path / "m.onnx", "--zmq", "none", *arguments)
    assert words in rtmon(*command, status=2).stderr
    assert list(tmp_path.iterdir()) == [recipe]
