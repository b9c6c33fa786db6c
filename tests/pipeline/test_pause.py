"""A pause holds the baseline: nothing that happens during it is learnt."""

import numpy as np
import pytest

from rtmon import Pipeline, Settings, StreamInfo
from rtmon.settings import Locked, Sources
from rtmon.stream import Marker
from tests.helpers.signals import noise, tone

INFO = StreamInfo(("O1", "O2", "Cz"), 128)
PAUSE = slice(5 * 128 + 3, 25 * 128 + 3)  # 20 s, off the grid of hops
KINDS = {
    "fixed": Settings(features=("z.power.alpha.*", "z.higuchi.O1"), baseline=20, hop=0.25),
    "rolling": Settings(features=("z.power.alpha.*",), baseline=20, baseline_mode="rolling"),
    "envelope": Settings(features=("z.envelope.alpha.O1",), baseline=20),
    "ica": Settings(features=("z.power.alpha.*",), baseline=20, sources=Sources()),
    "locked": Settings(features=("z.power.alpha.*",), baseline=20, locked=Locked()),
}


def paused_run(settings, *, fidget=0.0, held=True, **options):
    """50 s, with a rhythm of ``fidget`` µV that has died away by the end of the pause."""
    samples = np.random.default_rng(1).laplace(0, 7, (50 * 128, 3))
    samples[6 * 128 : 10 * 128] += tone(10, 4, amplitude=fidget, rate=128)[:, None]
    pipeline = Pipeline(INFO, settings, **options)
    hops = pipeline.push(samples[: PAUSE.start])
    pipeline.hold_baseline(held)
    hops += pipeline.push(samples[PAUSE])
    left = pipeline.baseline_progress()[0]
    pipeline.hold_baseline(False)
    hops += pipeline.push(samples[PAUSE.stop :], [Marker(36 * 128, "a"), Marker(46 * 128, "b")])
    pipeline.close()
    return [hop for hop in hops if hop.names], left, pipeline


@pytest.mark.parametrize("kind", KINDS)
def test_the_baseline_ends_later_by_the_pause_and_learns_nothing_from_it(kind):
    (calm, left, _), (restless, *_) = (paused_run(KINDS[kind], fidget=size) for size in (0, 20))
    assert left == 20 - PAUSE.start / 128
    first = next(hop.time for hop in calm if np.isfinite(hop.values).any())
    assert first == 48 if kind == "locked" else 40 < first <= 40.25
    assert np.isfinite(calm[-1].values).all()
    np.testing.assert_allclose(restless[-1].values, calm[-1].values, atol=1e-3)


def test_without_the_pause_the_same_rhythm_spoils_the_baseline():
    calm, restless = (paused_run(KINDS["fixed"], fidget=size, held=False)[0] for size in (0, 20))
    assert np.abs(restless[-1].values - calm[-1].values).max() > 0.3


def test_a_worker_gets_the_same_baseline():
    inline = paused_run(KINDS["fixed"])[2]
    threaded = paused_run(KINDS["fixed"], on_result=lambda: None)[2]
    assert threaded.baseline() == inline.baseline()


def test_a_pause_after_the_baseline_changes_no_score():
    def scores(held):
        pipeline, samples = Pipeline(INFO, KINDS["fixed"]), noise(30, 3, rate=128)
        pipeline.push(samples[: 20 * 128])
        pipeline.hold_baseline(held)
        return [hop.features for hop in pipeline.push(samples[20 * 128 :])]

    assert scores(True) == scores(False) and all(scores(True)[0].values())


def test_a_baseline_restarted_during_a_pause_begins_at_the_resumption():
    pipeline, samples = Pipeline(INFO, KINDS["locked"]), noise(8, 3, rate=128)
    pipeline.hold_baseline()
    pipeline.restart_baseline()
    pipeline.push(samples)
    assert pipeline.baseline_progress()[0] == 20
    pipeline.hold_baseline(False)
    pipeline.push(samples)
    assert pipeline.baseline_progress()[0] == 12
