"""The short recording, the two baselines and the general model of 7477714."""

import pytest

from rtmon import Monitor
from tests.helpers.released import RELEASED, stored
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
    with Monitor("sim:rest?duration=75", device="epoc", speed="max", **options) as monitor:
        feedback = [hop.feedback for hop in monitor if hop.feedback]
    assert any(each.reward for each in feedback)


def test_the_model_follows_a_simulated_induction(rtmon):
    source = "sim:hypnosis-valence?person=50&baseline=30&duration=150&blinks=0"
    done = rtmon("run", source, "--baseline", 30, "--model", HERE / "model.onnx", *FAST)
    assert values(done.stdout)[-1] > values(done.stdout)[320] + 0.3


def test_the_recording_is_replayed_without_repair(rtmon):
    meta = messages_of(rtmon("run", HERE / "recording.xdf", *FAST).stdout, "meta")[0]
    assert meta["settings"]["repair"] is False
