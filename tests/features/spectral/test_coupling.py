"""Coupling and STFT power, against SciPy, closed forms and a real field potential."""

import numpy as np
import pytest
from scipy import io, signal

from rtmon import Pipeline, Settings, StreamInfo
from rtmon.errors import UserError
from rtmon.features.registry import Catalogue
from rtmon.preprocessing.context import Context
from rtmon.preprocessing.window import Window
from tests.helpers.signals import hops_of, noise, table, tone

LFP_BANDS = {"gamma": (30, 120)}


def measure(x, *patterns, rate=1000, clean=None, **settings):
    """The features of one window, (channels, samples), with no cleaning."""
    settings = Settings(window=x.shape[1] / rate, **{"bands": LFP_BANDS} | settings)
    context = Context(StreamInfo(("Cz", "Pz")[: len(x)], rate), settings)
    features = Catalogue(context).select(patterns)
    out = np.full(len(features), np.nan)
    clean = x == x if clean is None else clean
    window = Window(x.copy(), clean, x, clean, np.zeros(len(x), np.int8))
    features[0].family.computer(features, context).compute(window, out)
    return dict(zip(features, out, strict=True)), context.bands


def one(x, name, **options):
    (value,) = measure(x[None], name, **options)[0].values()
    return value


@pytest.mark.parametrize(("rate", "count"), [(1000, 1000), (256, 509), (128, 22), (5000, 6000)])
def test_every_pair_equals_scipy(rate, count):
    x = np.random.default_rng(0).normal(5, 10, (2, count))
    many = LFP_BANDS | {f"b{low}": (low, low + 7) for low in range(3, 40, 7)}  # over one tile
    options = {"rate": rate, "bands": many, "parameters": {"ppc_ratio": "3:2"}}
    found, bands = measure(x, "pac.*", "npac.*", "ppc.*", **options)
    analytic = {
        name: signal.hilbert(
            signal.sosfiltfilt(signal.butter(3, b, "band", fs=rate, output="sos"), x)
        )
        for name, b in bands.items()
    }
    assert len(found) > 200
    for feature, value in found.items():
        slow, fast = (analytic[b][feature.channels[0]] for b in feature.qualifier.split("-"))
        length = abs(np.mean(abs(fast) * np.exp(1j * np.angle(slow))))
        locking = abs(np.mean(np.exp(1j * (3 * np.angle(slow) - 2 * np.angle(fast)))))
        expected = {"pac": length, "npac": length / abs(fast).mean(), "ppc": locking}
        assert value == pytest.approx(expected[feature.family.name], rel=1e-5), feature.name


def test_modulation_of_depth_m_gives_half_of_m():
    theta = tone(6, 20, amplitude=1, rate=1000)
    x = 20 * theta + (1 + 0.6 * theta) * tone(65, 20, amplitude=5, rate=1000)
    assert one(x, "pac.theta-gamma.Cz") == pytest.approx(5 * 0.3, rel=0.03)
    assert one(x, "npac.theta-gamma.Cz") == pytest.approx(0.3, rel=0.03)


def test_harmonics_lock_at_their_own_ratio_and_not_at_one_to_one():
    x = tone(6, 20, rate=1000) + tone(24, 20, rate=1000, phase=2)
    at = {
        ratio: one(x, "ppc.theta-beta.Cz", parameters={"ppc_ratio": ratio})
        for ratio in ("4:1", "centres", "1:1", "1:4")
    }
    assert at["4:1"] == at["centres"] > 0.95
    assert max(at["1:1"], at["1:4"]) < 0.05


def test_one_rhythm_between_two_bands_locks_them_at_one_to_one():
    x = tone(8, 20, rate=1000) + noise(20, 1, rate=1000)[:, 0]
    assert one(x, "ppc.theta-alpha.Cz") > 0.9


def test_a_fault_is_left_out():
    x = noise(10, 1, rate=1000)[:, 0]
    spiked, clean = x.copy(), np.ones((1, x.size), bool)
    spiked[3000:3020], clean[0, 2950:4000] = 5000, False
    for name in ("npac.theta-gamma.Cz", "stft_power.gamma.Cz"):
        assert one(spiked, name, clean=clean) == one(x, name, clean=clean)
        assert one(spiked, name) > 5 * one(spiked, name, clean=clean)


def test_stft_power_of_a_tone_and_against_welch():
    assert one(tone(20.7, 1, rate=1000), "stft_power.beta.Cz") == pytest.approx(200, rel=0.01)
    x = noise(4, 1, rate=1000)[:, 0]
    hertz, density = signal.welch(x, 1000, nperseg=500)
    expected = 2 * density[(hertz > 13) & (hertz < 31)].sum()
    assert one(x, "stft_power.beta.Cz", bands={"beta": (13, 31)}) == pytest.approx(expected)


def test_names_and_settings_are_checked():
    info = StreamInfo(("Cz",), 256)
    with pytest.raises(UserError, match="delta-theta"):
        Pipeline(info, Settings(features=("pac.gamma-theta.Cz",)))
    for bad in (5, "0:1", "5", True):
        with pytest.raises(UserError, match="ppc_ratio"):
            Pipeline(info, Settings(features=("ppc.*",), parameters={"ppc_ratio": bad}))


@pytest.mark.slow
def test_a_flat_channel_is_null_beside_a_sound_one():
    samples = noise(5, 2) * [1, 0]
    hop = hops_of(samples, "pac.theta-gamma.*", "stft_power.alpha.*", "ami_lag.*", hop=1)[-1]
    assert np.isfinite(hop.values[::2]).all()
    assert list(hop.reasons.values()) == ["flat: Fp2"] * 3


def test_the_real_field_potential_peaks_at_6_and_100_hz(data):
    x = io.loadmat(data / "lfp" / "LFP-1.mat")["LFP"].ravel()
    bands = {f"s{f}": (f - 1, f + 1) for f in range(3, 13)}
    bands |= {f"f{f}": (f - 20, f + 20) for f in range(40, 200, 10)}
    comodulogram, _ = measure(x[None].astype(float), "npac.s*-f*.Cz", bands=bands)
    assert len(comodulogram) == 10 * 16
    assert max(comodulogram, key=comodulogram.get).qualifier in ("s6-f90", "s6-f100", "s6-f110")

    bands = {f"s{f}": (f - 1, f + 1) for f in (3, 6, 9)}
    bands |= {f"f{f}": (f - 20, f + 20) for f in (60, 100, 140)}
    hops = hops_of(x[:, None], "pac.s*-f*.*", rate=1000, bands=bands, window=10, hop=10)
    assert hops[-1].names[np.nanmean(table(hops)[1], axis=0).argmax()] == "pac.s6-f100.Fp1"
