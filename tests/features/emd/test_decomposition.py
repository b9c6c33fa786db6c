"""The improved EMD and the Hilbert-Huang transform."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import PchipInterpolator

from rtmon import UserError
from rtmon.features.emd.hht import hilbert_spectrum
from rtmon.features.emd.modes import Modes
from rtmon.kernels import emd, hht
from tests.helpers.pink_noise import eeg_like
from tests.helpers.signals import noise, tone


def strong_imfs(x):
    return [imf for imf in Modes(x).first(99) if imf @ imf > 0.01 * (x @ x)]


def three_tones(rate):
    t = np.arange(10 * rate) / rate
    return np.sin(17 * t) + 0.2 * np.sin(53 * t) + np.sin(3 * t)


@given(st.integers(0, 3000), st.integers(0, 99), st.booleans(), st.booleans())
def test_imfs_and_residue_rebuild_the_input(n, seed, walk, coarse):
    x = np.random.default_rng(seed).normal(size=n)
    x = np.cumsum(x) if walk else x
    x = np.round(x) if coarse else x  # many plateaus
    modes = Modes(x)
    imfs = modes.first(99)
    assert len(imfs) <= 14
    np.testing.assert_allclose(sum(imfs) + modes.residue, x, rtol=0, atol=1e-12)


def test_the_thesis_signals():
    n = np.arange(1000)
    assert len(strong_imfs(np.sin(17 * n / 100))) == 1
    assert len(strong_imfs(three_tones(100))) == 3
    assert len(strong_imfs(np.cos(2 * np.pi * n**2 / 4507 + 2 * np.pi * n / 213))) == 1


def test_the_weak_tone_of_the_thesis_is_not_resolved_at_every_rate():
    assert len(strong_imfs(three_tones(256))) == 4


@pytest.mark.parametrize(
    "x", [[], [1], [1, 2, 1], np.zeros(5000), np.full(5000, 0.1), np.arange(5000) ** 2]
)
def test_constant_monotone_and_short_input_is_all_residue(x):
    modes = Modes(x)
    assert modes.first(99) == []
    np.testing.assert_array_equal(modes.residue, x)


def test_a_slow_wave_ends_the_decomposition_only_if_it_is_faint():
    wave = np.sin(np.linspace(0, 3 * np.pi, 2000))
    for share, is_imf in ((2e-5, True), (0.5e-5, False)):
        sifts = emd.sift(wave.copy(), wave @ wave / share, emd.SEGMENT, np.empty(2000))
        assert bool(sifts) == is_imf


def test_each_imf_of_noise_is_about_half_as_fast_as_the_last():
    modes = Modes(noise(180, 1)[:, 0])
    imfs = modes.first(99)
    extrema = np.array([np.count_nonzero(np.diff(np.diff(imf) > 0)) for imf in imfs])
    assert 11 <= len(imfs) <= 14
    assert (np.diff(extrema) < 0).all()
    np.testing.assert_allclose(extrema[:7] / extrema[1:8], 2.2, atol=0.45)
    assert max(modes.sifts) < 10


def test_envelopes_are_scipys_pchip():
    rng = np.random.default_rng(0)
    knots, out = np.zeros((6, 60)), np.empty(2000)
    knots[0], knots[1] = np.cumsum(rng.integers(1, 30, 60)), rng.normal(size=60)
    knots[0] -= knots[0, 1] + 1
    n = int(knots[0, -2])
    emd.pchip(knots, 60, n, out)
    np.testing.assert_allclose(out[:n], PchipInterpolator(*knots[:2])(np.arange(n)), atol=1e-12)


@given(st.integers(300, 900), st.integers(0, 99))
def test_the_most_similar_segment_is_that_of_a_full_search(n, seed):
    x = np.cumsum(np.random.default_rng(seed).normal(size=n))
    errors = ((np.lib.stride_tricks.sliding_window_view(x[:-100], 100) - x[-100:]) ** 2).sum(1)
    assert emd.most_similar(x, n - 100, 0, n - 200, 100) == errors.argmin()


@pytest.mark.parametrize("hiss, gain", [(0, 10), (0.2, 1.5), (None, 1)])
def test_ends_are_truer_than_mirrored_ones(hiss, gain):
    """The truth is the decomposition of the same signal, carried on past both ends."""
    errors = []
    for seed, x in enumerate(eeg_like(24, 100).T / 15):
        rng = np.random.default_rng(seed)
        hertz, phases = rng.uniform(15, 30), rng.uniform(0, 7, 2)
        if hiss is not None:
            x = tone(hertz, 24, amplitude=1, phase=phases[0]) + rng.normal(0, hiss, 24 * 256)
            x += tone(hertz / rng.uniform(2.8, 4), 24, amplitude=1, phase=phases[1])
        truth = np.array(Modes(x).first(2))[:, 1000:5000]
        cut = [Modes(x[1000:5000], segment=segment).first(2) for segment in (100, 0)]
        errors.append(np.sqrt(((cut - truth)[..., np.r_[:25, -25:0]] ** 2).mean(axis=(1, 2))))
    similar, mirrored = np.mean(errors, axis=0)
    print(f"edge error {similar:.3f}, mirrored {mirrored:.3f}")
    assert similar * gain < mirrored


@pytest.mark.parametrize("start", [5, 100])
def test_amplitude_and_frequency_of_a_modulated_chirp(start):
    t = np.arange(5003) / 256
    envelope = 2 + np.sin(t)
    amplitude, frequency = hht.instantaneous(
        envelope * np.cos(np.pi * t * (2 * start + t / 2)), 256
    )
    np.testing.assert_allclose(amplitude[256:-256], envelope[256:-256], rtol=0.01)
    np.testing.assert_allclose(frequency[256:-256], (start + t / 2)[256:-256], atol=0.1)


def test_amplitude_holds_up_to_the_ends():
    for phase in range(6):
        amplitude, _ = hht.instantaneous(tone(5.3, 8, phase=phase), 256.0)
        np.testing.assert_allclose(amplitude, 20, rtol=0.06)


def test_the_hilbert_spectrum_puts_power_at_its_time_and_frequency():
    x = np.concatenate([tone(6.5, 10), tone(20.5, 10, amplitude=10)])
    x[512:768] = np.nan
    times, frequencies, power = hilbert_spectrum(x, 256, seconds=1, hertz=1)
    assert power.shape == (len(times) - 1, len(frequencies) - 1) == (20, 45)
    assert np.isnan(power[2]).all()
    np.testing.assert_allclose(power[5:8, 6], 200, rtol=0.05)
    np.testing.assert_allclose(power[13:18, 20], 50, rtol=0.05)
    with pytest.raises(UserError, match="one channel"):
        hilbert_spectrum(np.ones((9, 2)), 256)
