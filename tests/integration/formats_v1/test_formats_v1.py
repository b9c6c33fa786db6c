"""Files of format version 1, all of simulated EEG, which every later rtmon must open.

Never write them again: a change of format needs a migration, and a folder of its own.
"""

from pathlib import Path

import pytest
from rtmon.live.run_metadata import recorded_setup, recorded_texts

from rtmon import Monitor
from tests.helpers.wire import FAST, messages_of

HERE = Path(__file__).parent


def values(output):
    return [message["value"] for message in messages_of(output, "estimate")]


RECORDED = values("\n".join(recorded_texts(HERE / "recording.xdf", "estimate.valence-index")))


def test_the_recording_replays_to_what_it_recorded(rtmon):
    assert RECORDED[-1] is not None
    assert values(rtmon("run", HERE / "recording.xdf", *FAST).stdout) == pytest.approx(RECORDED)


def test_the_baseline_gives_the_recorded_scores(rtmon):
    done = rtmon("run", HERE / "recording.xdf", "--load-baseline", HERE / "baseline.json", *FAST)
    assert values(done.stdout)[3] is not None
    assert values(done.stdout)[8:] == pytest.approx(RECORDED[8:])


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


def test_the_recording_s_setup_has_no_repair():
    setup = recorded_setup(HERE / "recording.xdf")
    assert (setup.repair, setup.drop_dead, setup.version) == (False, False, 2)
