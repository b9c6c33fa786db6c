"""ICA sources, against a known mixture."""

import time

import numpy as np
import pytest
from scipy import signal

from rtmon import Baseline, Pipeline, Settings, StreamInfo, load_model
from rtmon.preprocessing.context import Context
from rtmon.preprocessing.ica import fit_sources
from rtmon.settings import Locked, Sources
from rtmon.stream import Marker
from tests.helpers.signals import CAP, at, hops_of, noise, table, tone

INFO = StreamInfo(tuple(CAP[:4]), 256)
MIXING = np.array([[1, 0.5, 0.2, 0.1], [0.4, 1, 0.5, 0.2], [0.1, 0.4, 1, 0.6], [0.3, -0.2, 0.5, 1]])
SETTINGS = Settings(features=("z.power.alpha.*", "z.higuchi.IC2"), baseline=20, sources=Sources())


def truth(seed=0, seconds=40):
    """In order of falling entropy: Laplace, uniform, a sine and a square wave."""
    random, times = np.random.default_rng(seed), np.arange(seconds * 256) / 256
    square = 8 * signal.square(2 * np.pi * 17.3 * times) + random.normal(0, 0.6, len(times))
    laplace, uniform = random.laplace(0, 6, len(times)), random.uniform(-14, 14, len(times))
    return np.column_stack([laplace, uniform, tone(10.1, seconds, amplitude=15), square])


def fitted(samples, info=INFO, reference=(), **options):
    settings = Settings(sources=Sources(**options), reference=reference, notch=())
    return fit_sources(Context(info, settings), samples)


@pytest.mark.parametrize("method", ["fastica", "infomax"])
@pytest.mark.parametrize("seed", range(3))
def test_known_sources_are_recovered_in_the_same_order_sign_and_size(method, seed):
    sources = fitted(4200 + truth(seed) @ MIXING, method=method)
    assert np.array(sources.patterns) == pytest.approx(MIXING, abs=0.05)
    assert np.array(sources.unmixing) @ MIXING.T == pytest.approx(np.eye(4), abs=0.05)


def test_the_order_can_rise_and_a_range_can_be_kept():
    sources = fitted(truth() @ MIXING, order="rising", keep=(2, 3))
    assert np.array(sources.patterns) == pytest.approx(MIXING[[2, 1]], abs=0.05)


def test_a_feature_of_a_source_is_that_of_the_unmixed_signal():
    hops = hops_of(truth() @ MIXING, "power.alpha.IC3", baseline=20, sources=Sources())
    assert at(hops, 20).reasons == {"power.alpha.IC3": "baseline"}
    assert at(hops, 20.1).values == pytest.approx(15**2 / 2, rel=0.05)
    assert at(hops, 21).quality == dict.fromkeys(CAP[:4], "ok")


@pytest.mark.parametrize("reference", [(), ("average",)])
def test_a_dead_channel_and_an_average_reference_cost_only_the_last_sources(reference):
    samples = np.column_stack([truth() @ MIXING, np.zeros(40 * 256)])
    hop = hops_of(samples, "power.beta.*", baseline=20, sources=Sources(), reference=reference)[-1]
    missing = (4, 5) if reference else (5,)
    assert hop.reasons == {f"power.beta.IC{n}": f"rank: IC{n}" for n in missing}


def test_an_unclean_baseline_starts_again_and_chunking_changes_nothing():
    samples = truth(seconds=50) @ MIXING
    samples[: 256 * 18] = np.nan
    models = [load_model("valence-index")]
    whole = Pipeline(INFO, SETTINGS, models=models).push(samples)
    pipeline = Pipeline(INFO, SETTINGS, models=models)
    cut = [hop for piece in np.array_split(samples, 313) for hop in pipeline.push(piece)]
    assert table(whole)[1].tobytes() == table(cut)[1].tobytes()
    assert at(whole, 40).reasons and not at(whole, 40.1).reasons
    assert at(whole, 35).estimates["valence-index"].value is not None


def test_fitted_on_a_thread_the_sources_give_the_same_numbers():
    samples = truth() @ MIXING
    expected = {hop.sample: hop.features for hop in Pipeline(INFO, SETTINGS).push(samples)}
    pipeline = Pipeline(INFO, SETTINGS, on_result=lambda: None)
    pipeline.warm_up()
    hops = pipeline.push(samples[:5500]) + pipeline.push(samples[5500:5600])
    while pipeline.baseline_progress()[0] == 0 and not pipeline.baseline().norms:
        time.sleep(0.01)
        pipeline.push(samples[:0])
    hops = pipeline.push(samples[5600:])
    pipeline.close()
    assert hops[0].features["z.power.alpha.IC1"] is not None
    for hop in hops + pipeline.collect():
        assert hop.features.items() <= expected[hop.sample].items()


def test_sources_are_saved_with_a_baseline_and_refitted_on_a_restart(tmp_path):
    samples, first = truth() @ MIXING, Pipeline(INFO, SETTINGS)
    expected = first.push(samples)[-1]
    first.baseline().save(tmp_path / "b.json")
    hops = Pipeline(INFO, SETTINGS, baseline=Baseline.load(tmp_path / "b.json")).push(samples)
    assert not at(hops, 3).reasons
    assert hops[-1].values == pytest.approx(expected.values)
    first.push(samples[:5])
    first.restart_baseline()
    later = first.push(truth(1) @ MIXING[::-1])
    assert at(later, 59).reasons and not at(later, 61).reasons
    assert later[-1].sample % 32 == 0


def test_a_locked_window_that_spans_the_fit_is_not_lost():
    settings = Settings(
        features=("power.alpha.IC3",), baseline=20, sources=Sources(), locked=Locked()
    )
    hops = Pipeline(INFO, settings).push(truth() @ MIXING, [Marker(2560, "a"), Marker(5000, "b")])
    early, late = (hop for hop in hops if hop.marker)
    assert early.reasons and late.values == pytest.approx(15**2 / 2, rel=0.05)


@pytest.mark.parametrize("rate, mains", [(128, 50), (250, 60), (256, 50.02)])
def test_regression_removes_hum_and_leaves_less_of_a_hole_than_a_notch(rate, mains):
    quiet, band = noise(60, 1, rate=rate), {"hum": (round(mains) - 1.0, round(mains))}

    def power(samples, **settings):
        hops = hops_of(samples, "power.hum.*", rate=rate, bands=band, **settings)
        return np.nanmean(table(hops)[1])

    untouched, humming = power(quiet, notch=()), quiet + tone(mains, 60, rate=rate)[:, None]
    assert power(quiet, line_removal="regression") == pytest.approx(untouched, rel=0.1)
    assert power(quiet) < 0.5 * untouched
    assert power(humming, line_removal="regression") < 2 * untouched < power(humming, notch=()) / 10
