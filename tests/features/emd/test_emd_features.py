"""The EMD features, by name, through the pipeline."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.signal import resample_poly

from rtmon import Pipeline, Settings, StreamInfo, UserError
from rtmon.kernels import emd
from rtmon.sources import open_stored
from rtmon.stream import SourceOptions
from tests.helpers.pink_noise import eeg_like
from tests.helpers.signals import CAP, hops_of, noise, tone


def names(*patterns):
    return Pipeline(StreamInfo(("P7", "P8", "Cz"), 256), Settings(features=patterns)).names


def last(samples, *features, **settings):
    """The window that ends with the samples, and starts 5 s in."""
    seconds = len(samples) / 256
    return hops_of(samples, *features, window=seconds - 5, hop=seconds, **settings)[-1]


@pytest.mark.parametrize(
    "pattern, expected",
    [
        ("higuchi.*", "higuchi.P7 higuchi.P8 higuchi.Cz"),
        ("dfa", "dfa.P7 dfa.P8 dfa.Cz"),
        ("katz.IMF3.T6", "katz.imf3.P8"),
        ("dfa.theta.P?", "dfa.theta.P7 dfa.theta.P8"),
        ("petrosian.imf1[4-9]", "petrosian.imf14.P7 petrosian.imf14.P8 petrosian.imf14.Cz"),
        ("hht_plv.gamma.T6-T5", "hht_plv.gamma.P8-P7"),
        ("hht_similarity.beta", "hht_similarity.beta.P7-P8"),
        ("z.laterality.higuchi.imf3.T5-T6", "z.laterality.higuchi.imf3.P7-P8"),
        ("laterality.emd_entropy", "laterality.emd_entropy.P7-P8 laterality.emd_entropy.mean"),
    ],
)
def test_a_pattern_selects(pattern, expected):
    assert names(pattern) == tuple(expected.split())


def test_two_parts_select_every_form_and_a_bare_star_nothing_new():
    assert len(names("higuchi.*.P8")) == 14 + 5
    assert not [name for name in names("*") if name.startswith(("hht", "emd", "laterality"))]


@pytest.mark.parametrize(
    "pattern, words",
    [
        ("laterality.plv.alpha", "one-channel"),
        ("higuchi.imf15.P8", "imf1"),
        ("lateralty", "Use lat"),
    ],
)
def test_a_wrong_name_says_why(pattern, words):
    with pytest.raises(UserError, match=words):
        names(pattern)


def test_two_tones_have_their_closed_form_values():
    def mix(size, phase):
        return tone(20, 65, amplitude=size, phase=phase) + tone(5.3, 65, amplitude=2 * size)

    samples = np.column_stack([mix(10, 0), mix(5, np.pi / 3), tone(23, 65), tone(21, 65)])
    expected = {
        "hht_power.beta.Fp1": 50,
        "hht_power.theta.Fp1": 200,
        "hht_relpower.theta.Fp1": 0.8,
        "emd_frequency.Fp1": (20 + 2 * 5.3) / 3,
        "emd_entropy.Fp1": -0.2 * np.log(0.2) - 0.8 * np.log(0.8),
        "hht_plv.beta.Fp2-Fp1": 1,
        "hht_similarity.beta.Fp1-Fp2": 0.5,
        "laterality.hht_power.theta.Fp1-Fp2": 0.6,
        "laterality.power.theta.Fp1-Fp2": 0.6,
        "laterality.hht_power.beta.mean": 0.3,
        "laterality.power.beta.mean": 0.3,
    }
    assert last(samples, *expected).features == pytest.approx(expected, rel=0.07)  # EMD leaks
    assert last(samples, "hht_plv.beta.F3-F4").values[0] < 0.02


def test_maximum_power_is_that_of_the_peak_of_a_burst():
    swell = 1 + np.exp(-((np.arange(25 * 256) / 256 - 15) ** 2))
    hop = last((swell * tone(10.1, 25))[:, None], "hht_maxpower.alpha.Fp1")
    assert hop.values[0] == pytest.approx(40**2 / 2, rel=0.03)


def test_a_missing_imf_or_an_empty_band_is_null_with_a_reason():
    features = ("higuchi.imf14.Fp1", "laterality.dfa.imf14.mean", "hht_power.low.Fp1")
    hop = last(noise(7, 2), *features, "higuchi.imf2.Fp1", "emd_entropy.Fp1", bands={"low": (1, 2)})
    assert hop.reasons == dict.fromkeys(features[:2], "too few IMFs: Fp1")
    hop = last(tone(10, 9)[:, None], "hht_power.high.Fp1", bands={"high": (101, 102)})
    assert hop.reasons == {"hht_power.high.Fp1": "no IMF in the band: Fp1"}


def test_only_the_imfs_that_are_needed_are_made_and_only_once(monkeypatch):
    calls, sift = [], emd.sift
    monkeypatch.setattr(emd, "sift", lambda *arguments: calls.append(1) or sift(*arguments))

    def made(*features):
        calls.clear()
        assert np.isfinite(last(noise(25, 4), *features).values).all()
        return len(calls)

    assert made("higuchi.*", "petrosian.*", "dfa.*", "katz.*") == 0
    assert made("higuchi.imf3.F3", "dfa.imf2.F3") == 3
    assert made("hht_power.*.F3", "dfa.theta.F3", "laterality.katz.imf3.F3-F4") == 7 + 3


def test_a_few_blinks_neither_blank_nor_bend_three_minutes():
    calm = eeg_like(185, 2) @ [[1, 0.6], [0, 0.8]]
    blinking = calm.copy()
    for second in (20, 61.3, 100, 140.7, 184):
        start = round(second * 256)
        blinking[start : start + 100, 0] += 400 * np.hanning(100)
    features = (
        *("hht_power.*.Fp1", "hht_plv.alpha", "hht_similarity.alpha", "emd_*", "higuchi.Fp1"),
        *("higuchi.imf[1-5].Fp1", "petrosian.imf[1-7].Fp1", "dfa.theta.Fp1", "dfa.Fp1"),
    )
    for repair, tolerance in ((False, 0.05), (True, 0.08)):
        truth = last(calm, *features, repair=repair).features
        found = last(blinking, *features, repair=repair).features
        assert found == pytest.approx(truth, rel=tolerance)
    unguarded = last(blinking, "hht_power.delta.Fp1", reject=None).values[0]
    assert unguarded > 2 * truth["hht_power.delta.Fp1"]


def test_a_faulty_channel_nulls_its_own_features_only():
    samples = noise(25, 4)
    samples[:, CAP.index("F3")] = 0
    hop = last(samples, "laterality.emd_entropy", "laterality.power.alpha")
    assert set(hop.reasons.values()) == {"flat: F3"}
    assert all((value is None) != ("Fp1" in name) for name, value in hop.features.items())


def test_parameters_choose_the_form_of_katz_and_the_scales_of_dfa():
    usual = last(noise(25, 1), "katz.Fp1", "dfa.alpha.Fp1").values
    chosen = {"katz_form": "planar", "dfa_longest": 2}
    other = last(noise(25, 1), "katz.Fp1", "dfa.alpha.Fp1", parameters=chosen).values
    assert other[0] < 1.1 < 4 < usual[0]
    assert other[1] < 0.8 < usual[1]
    with pytest.raises(UserError, match="amplitude or planar"):
        last(noise(9, 1), "katz.Fp1", parameters={"katz_form": "flat"})


@pytest.mark.slow
def test_the_live_path_does_not_import_scipy_signal():
    script = (
        "import sys, rtmon; info = rtmon.StreamInfo(('C3', 'C4'), 256);"
        "rtmon.Pipeline(info, rtmon.Settings(features=('hht_*', 'dfa.*.*'))).warm_up();"
        "sys.exit('scipy.signal' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_dfa_over_all_scales_gives_the_ranges_of_the_thesis_on_real_eeg(data):
    ranges = {
        "delta": (0.75, 0.85),
        "theta": (0.6, 0.7),
        "alpha": (0.5, 0.6),
        "beta": (0.45, 0.7),
        "gamma": (0.4, 0.52),
    }
    sites, found = ("Fz", "C3", "P8"), {"short": [], "all": []}
    names = [f"dfa.{band}.*" for band in ranges]
    for person in range(3):
        path = data / "arithmetic" / f"Subject{person:02}_1.edf"
        recording = open_stored(str(path), SourceOptions(channels=sites))
        samples = np.vstack([chunk.samples for chunk in recording.chunks()])
        samples = resample_poly(samples, 64, 125)[: 180 * 256]
        for scales, rows in found.items():
            hop = last(samples, *names, channels=sites, parameters={"dfa_scales": scales})
            rows += [[hop.features[f"dfa.{band}.{site}"] for band in ranges] for site in sites]
    low, high = np.array(list(ranges.values())).T
    medians = np.median(found["all"], axis=0)
    assert (low < medians).all() and (medians < high).all(), medians
    assert (np.median(found["short"], axis=0)[:3] > 1.1).all()
