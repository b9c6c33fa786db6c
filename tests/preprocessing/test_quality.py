"""A value that cannot be trusted is null, says why, and leaves no trace."""

import numpy as np
import pytest

from rtmon import Pipeline, Settings, StreamInfo
from tests.helpers.signals import at, hops_of, noise, table, tone


def spoiled(change, **settings):
    samples = 4200 + noise(40, 2)
    change(samples[2560:2816, 0])
    return hops_of(samples, "power.alpha.*", "plv.alpha.*", **settings)


FAULTS = {
    "gap": lambda x: x.put(128, np.nan),
    "flat": lambda x: x.fill(4200),
    "railed": lambda x: x.fill(8400),
    "noisy": lambda x: np.add(x, tone(70, 1, amplitude=80), out=x),
    "artefact": lambda x: np.add(x, 600 * np.hanning(256) ** 4, out=x),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_nulls_only_what_needs_the_channel_and_then_passes(fault):
    hops, untouched = spoiled(FAULTS[fault], repair=False), spoiled(lambda x: None, repair=False)
    hop = at(hops, 11)
    assert hop.quality == {"Fp1": fault, "Fp2": "ok"}
    assert hop.reasons == dict.fromkeys(["power.alpha.Fp1", "plv.alpha.Fp1-Fp2"], f"{fault}: Fp1")
    assert at(hops, 12.5).features["power.alpha.Fp1"] is None
    assert table(hops)[1][:, 1].tobytes() == table(untouched)[1][:, 1].tobytes()
    assert at(hops, 17).values == pytest.approx(at(untouched, 17).values, rel=0.05)
    assert hops[-1].values == pytest.approx(untouched[-1].values, rel=1e-6)


@pytest.mark.parametrize("fault", ["gap", "flat", "railed"])
def test_repair_does_not_cover_for_a_missing_signal(fault):
    hop = at(spoiled(FAULTS[fault]), 11)
    assert hop.reasons == dict.fromkeys(["power.alpha.Fp1", "plv.alpha.Fp1-Fp2"], f"{fault}: Fp1")


@pytest.mark.parametrize("value", [np.inf, -np.inf, 1e300])
def test_an_absurd_sample_is_a_gap(value):
    hops = spoiled(lambda x: x.put(128, value))
    assert at(hops, 11).quality["Fp1"] == "gap"
    assert np.isfinite(hops[-1].values).all()


def test_a_device_s_rails_are_used():
    assert at(spoiled(lambda x: x.put(9, 4300), rails=(0, 4300)), 11).quality["Fp1"] == "railed"


def test_warm_up_is_named():
    assert set(at(spoiled(lambda x: None), 2.8).reasons.values()) == {"warm-up"}


@pytest.mark.parametrize("off", [None, False])
def test_without_rejection_an_artefact_counts_but_a_gap_does_not(off):
    assert not at(spoiled(FAULTS["artefact"], reject=off), 11).reasons
    assert at(spoiled(FAULTS["gap"], reject=off), 11).reasons


def test_a_longer_window_leaves_an_old_artefact_out_but_not_a_gap():
    clean, blink, gap = (
        at(spoiled(change, window=12), 20)
        for change in (lambda x: None, FAULTS["artefact"], FAULTS["gap"])
    )
    assert blink.values[0] == pytest.approx(clean.values[0], rel=0.15)
    assert gap.reasons["power.alpha.Fp1"] == "gap: Fp1"


def test_a_bad_reference_spoils_every_channel():
    hop = at(spoiled(FAULTS["flat"], reference=("Fp1",)), 11)
    assert hop.reasons["power.alpha.Fp2"] == "reference: Fp2"


def test_interference_far_above_the_bands_is_not_a_fault():
    samples = noise(6, 1, rate=500) + tone(125, 6, amplitude=190, rate=500)[:, None]
    assert hops_of(samples, "power.*", rate=500)[-1].quality == {"Fp1": "ok"}


def test_a_swing_that_the_reference_takes_out_is_not_an_artefact():
    samples = noise(6, 8) + tone(3, 6, amplitude=400)[:, None]
    samples[-100:-80, 0] += 400
    assert set(hops_of(samples, repair=False)[-1].quality.values()) == {"artefact"}
    states = hops_of(samples, reference=("average",), repair=False)[-1].quality
    assert list(states.values()) == ["artefact"] + ["ok"] * 7


def test_a_flat_channel_never_reaches_denormal_numbers():
    pipeline = Pipeline(StreamInfo(("C3", "C4"), 128), Settings(features=("plv.*",)))
    pipeline.push(noise(5, 2, rate=128))
    extractor = pipeline._main.extractor
    for _ in range(400):
        pipeline.push(np.zeros((640, 2)))
        for state in (
            extractor.repairer._cleaner._state,
            extractor.repairer._cleaner._track,
            extractor.repairer._groups[0].state,
            extractor.repairer._marks,
            extractor._filterbank._state,
        ):
            assert not ((np.abs(state) < 1e-150) & (state != 0)).any()
