"""A slow worker changes when whole-window values come, and never what they are."""

import threading

import numpy as np
import pytest

from rtmon import Pipeline, Settings, StreamInfo, register_feature
from rtmon.features import plugins
from rtmon.settings import Locked
from rtmon.stream import Marker
from tests.helpers.signals import noise

INFO, RATE = StreamInfo(("O1",), 128.0), 128


@pytest.fixture
def gate():
    """Registers `spread`, which waits while the gate is shut."""
    gate = threading.Event()
    gate.entered = threading.Event()
    gate.set()

    def spread(samples, rate):
        gate.entered.set()
        assert gate.wait(60)
        return samples.std()

    register_feature("spread", spread)
    yield gate
    gate.set()
    del plugins.FAMILIES["spread"]


def rest_then_task(seconds=60, task_at=20):
    samples = noise(seconds, 1, rate=RATE)
    samples[task_at * RATE :] *= 2
    return samples


def both_ways(gate, samples, **settings):
    """A replay and its z-scores, and a live run whose worker was held until the last sample."""
    settings = Settings(features=("z.spread.O1",), **settings)
    replay, live = Pipeline(INFO, settings), Pipeline(INFO, settings, on_result=lambda: None)
    expected = {hop.sample: hop.values[0] for hop in replay.push(samples)}
    gate.clear()
    live.push(samples)
    gate.set()
    live.close()
    return replay, expected, live, {hop.sample: hop.values[0] for hop in live.collect()}


@pytest.mark.parametrize("lost", [0, 16], ids=["clean", "runs-on"])
def test_a_baseline_holds_the_same_windows_live_and_in_replay(gate, lost):
    samples = rest_then_task(task_at=30)
    samples[: lost * RATE] = np.nan
    replay, expected, live, found = both_ways(gate, samples, baseline=20)
    assert live.skipped > 200
    assert live.baseline() == replay.baseline() and replay.baseline().norms
    assert found[len(samples)] == expected[len(samples)] > 10


def test_a_baseline_that_lost_windows_stays_null_rather_than_differ(gate):
    samples = rest_then_task()
    samples[: 30 * RATE] = np.nan
    _, expected, live, found = both_ways(gate, samples, baseline=10)
    assert np.isfinite(expected[len(samples)]) and np.isnan(found[len(samples)])
    assert not live.baseline().norms and live.baseline_progress() == (0, 1)


def test_a_rolling_baseline_does_not_reach_further_back_for_skipped_windows(gate):
    samples = rest_then_task()
    _, expected, _, found = both_ways(gate, samples, baseline=10, baseline_mode="rolling")
    assert abs(expected[len(samples)]) < 4 and np.isnan(found[len(samples)])


@pytest.mark.parametrize("locked", [None, Locked()], ids=["sliding", "epochs"])
def test_a_restart_does_not_wait_for_the_worker_or_take_its_old_windows(gate, locked):
    samples = rest_then_task(50, task_at=10)
    settings = Settings(features=("z.spread.O1",), baseline=20, locked=locked)
    replay, live = Pipeline(INFO, settings), Pipeline(INFO, settings, on_result=lambda: None)
    for pipeline in (replay, live):
        gate.entered.clear()
        pipeline.push(samples[: 10 * RATE], [Marker(5 * RATE, "go")])
        assert gate.entered.wait(30)
        pipeline.restart_baseline()  # The plugin raises if this waits for it.
        pipeline.push(samples[10 * RATE :])
        gate.clear()
    gate.set()
    live.close()
    assert not any("error" in why for hop in live.collect() for why in hop.reasons.values())
    assert live.baseline() == replay.baseline() and replay.baseline().norms
