"""Results depend on the samples so far, and on nothing else."""

import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmon import Pipeline, Settings, StreamInfo, load_model
from tests.helpers.signals import hops_of, noise, table

CHANNELS = ("F7", "F3", "C3", "C4", "F4", "F8", "Cz", "O1", "O2")
FEATURES = ("power.*", "z.relpower.alpha.*", "z.plv.beta.*", "asymmetry.*", "z.higuchi.C3")
MODELS = [load_model("hypnosis-index"), load_model("valence-index")]

setups = st.tuples(
    st.sampled_from([125, 128, 250, 256.5]),
    st.builds(
        Settings,
        features=st.just(FEATURES),
        window=st.sampled_from([0.5, 1.0, 1.3]),
        hop=st.sampled_from([0.05, 0.125, 0.3, 1.5]),
        baseline=st.just(4.0),
        baseline_mode=st.sampled_from(["fixed", "rolling"]),
        reference=st.sampled_from([(), ("average",), ("Cz",)]),
    ),
)


def eventful(rate):
    samples = 4200 + noise(16, len(CHANNELS), rate=rate)
    samples[round(9 * rate), 0] = np.nan
    samples[round(10 * rate) : round(10.2 * rate), 1] += 400
    samples[round(11 * rate) : round(12 * rate), 7] = 4200
    return samples


def outcome(rate, settings, pieces):
    pipeline = Pipeline(StreamInfo(CHANNELS, rate), settings, models=MODELS)
    hops = [hop for piece in pieces for hop in pipeline.push(piece)]
    return [(h.sample, h.values.tobytes(), h.reasons, h.quality, h.estimates) for h in hops]


@pytest.mark.slow
@given(setups, st.lists(st.integers(0, 4200), max_size=60))
def test_any_chunking_gives_identical_output(setup, cuts):
    samples = eventful(setup[0])
    assert outcome(*setup, np.split(samples, sorted(cuts))) == outcome(*setup, [samples])


def test_single_samples_give_identical_output():
    samples, settings = eventful(250), Settings(features=FEATURES, baseline=6)
    whole = outcome(250, settings, [samples])
    assert outcome(250, settings, samples[:, None]) == whole
    assert whole[-1][-1]["hypnosis-index"].value is not None


@pytest.mark.slow
@given(setups, st.integers(1, 1999), st.sampled_from([np.nan, 1e6, 0.0]))
def test_later_samples_never_change_earlier_output(setup, cut, future):
    samples = eventful(setup[0])
    changed = samples.copy()
    changed[cut:] = future
    before, after = ([h for h in outcome(*setup, [s]) if h[0] <= cut] for s in (samples, changed))
    assert before == after


def test_a_value_does_not_depend_on_what_else_is_asked_or_on_a_longer_hop():
    samples = eventful(256)
    alone = hops_of(samples, "plv.beta.F7-O2", channels=CHANNELS, hop=1)
    among = hops_of(samples, "*", channels=CHANNELS)[7::8]
    assert [h.features["plv.beta.F7-O2"] for h in among] == [h.features[h.names[0]] for h in alone]


def test_hops_fall_on_the_nearest_sample_without_drift():
    times, _ = table(hops_of(noise(600, 1, rate=250), "power.alpha.*", rate=250))
    assert times == pytest.approx(np.arange(1, 4801) * 0.125, abs=0.5 / 250 + 1e-9)


def test_rehearsing_changes_nothing():
    settings = Settings(features=FEATURES, baseline=4)
    pipeline = Pipeline(StreamInfo(CHANNELS, 128), settings, models=MODELS)
    pipeline.warm_up()
    got = [hop.values.tobytes() for hop in pipeline.push(eventful(128))]
    assert got == [hop[1] for hop in outcome(128, settings, [eventful(128)])]


def test_the_worker_gives_the_inline_values_and_accounts_for_those_it_skips():
    samples, ready = noise(20, 2), threading.Event()
    settings = Settings(features=("power.alpha.*", "higuchi.*"))
    inline = {hop.sample: hop.features for hop in hops_of(samples, *settings.features)}
    pipeline = Pipeline(StreamInfo(("Fp1", "Fp2"), 256), settings, on_result=ready.set)
    fast = pipeline.push(samples)
    pipeline.close()
    slow = pipeline.collect()
    assert ready.is_set()
    assert len(fast) == len(slow) + pipeline.skipped == 160
    assert slow[-1].sample == len(samples)
    assert fast[-1].features | slow[-1].features == inline[len(samples)]
    assert all(hop.features.items() <= inline[hop.sample].items() for hop in slow)
