"""The short recording, the two baselines and the general model of 7477714."""

import pytest

from rtmon import Monitor
from tests.helpers.released import RELEASED, monitor_results, stored
from tests.helpers.wire import FAST, messages_of

HERE = RELEASED / "7477714"


def values(output):
    return [message["value"] for message in messages_of(output, "estimate")]


def test_the_baseline_gives_the_recorded_scores(rtmon):
    replay = stored("7477714", "numbers")["replay-of-short-recording"]
    recorded = list(replay["estimate.valence-index/value"].values())
    done = rtmon("run", HERE / "recording.xdf", "--load-baseline", HERE / "baseline.json", *FAST)
    assert values(done.stdout)[3] is not None
    assert values(done.stdout)[8:] == pytest.approx(recorded[8:], rel=1e-5)


@pytest.mark.parametrize("protocol", ["z-score", "hypnosis-deepening"])
def test_a_baseline_still_serves_the_protocol_that_it_was_saved_under(protocol):
    options = {"protocol": protocol, "load_baseline": HERE / "baseline-epoc.json"}
    with Monitor(
        "sim:rest?duration=25", device="epoc", baseline=10, speed="max", **options
    ) as monitor:
        feedback = [hop.feedback for hop in monitor if hop.feedback]
    assert any(each.reward for each in feedback)


def test_the_model_follows_a_simulated_induction():
    source = "sim:hypnosis-valence?person=50&baseline=30&duration=150&blinks=0"
    options = {"models": HERE / "model.onnx", "features": "power.alpha.O1", "baseline": 30}
    with Monitor(source, speed="max", **options) as monitor:
        found = [hop.estimates["model"].value for hop in monitor]
    assert found[-1] > found[320] + 0.3


def test_the_recording_is_replayed_without_repair():
    assert monitor_results("run recording.xdf", HERE)["meta/settings/repair"] is False
