"""Feature values against closed forms and against SciPy."""

import antropy
import numpy as np
import pytest
from scipy import signal

from rtmon import Pipeline, Settings, StreamInfo, open_file
from rtmon.preprocessing import filters
from tests.helpers.fractal import higuchi, petrosian
from tests.helpers.signals import hops_of, noise, table, tone

TONES = {"delta": (2, 3), "theta": (5, 7), "alpha": (9, 12), "beta": (15, 25), "gamma": (35, 40)}


def response(band, rate, hertz):
    poles, residues = filters.analytic_band(band, rate).view(complex).T
    return (residues / (1 - poles * np.exp(-2j * np.pi * np.asarray(hertz) / rate)[:, None])).sum(1)


@pytest.mark.parametrize("rate", [128, 250, 256, 500, 4000])
@pytest.mark.parametrize("band", TONES)
def test_a_tone_on_an_offset_has_power_of_half_its_amplitude_squared(band, rate):
    samples = 4200 + np.column_stack([tone(hertz, 12, rate=rate) for hertz in TONES[band]])
    times, values = table(hops_of(samples, f"power.{band}.*", rate=rate))
    assert np.isnan(values[times < 3]).all()
    assert values[times >= 3.5] == pytest.approx(200, rel=0.05)


def test_ratios_and_asymmetry_follow_from_the_amplitudes():
    left = tone(10, 12, amplitude=10) + tone(6, 12, amplitude=20)
    samples = np.column_stack([left, tone(10, 12, amplitude=30)])
    names = ("relpower.alpha.F3", "ratio.theta-alpha.F3", "asymmetry.alpha.F3-F4")
    last = hops_of(samples, *names, channels=("F3", "F4"))[-1]
    assert last.values == pytest.approx([0.2, 4, np.log(9)], rel=0.02)


def test_a_locked_pair_has_a_plv_of_one_and_a_detuned_pair_does_not():
    tones = [tone(10, 20), tone(10, 20, phase=2.2), tone(11, 20)]
    times, values = table(
        hops_of(4200 + np.column_stack(tones) + noise(20, 3, size=3), "plv.alpha.*")
    )
    assert values[times > 3, 0].min() > 0.95
    assert values[times > 3, 1:].max() < 0.1


@pytest.mark.parametrize("name, band", [("alpha", (8, 13)), ("beta", (13, 30))])
def test_the_plv_of_independent_noise_is_at_its_theoretical_level(name, band):
    from scipy.special import hyp2f1

    # The phasors of a Gaussian process with correlation r correlate as π/4 r 2F1(½, ½; 2; r²).
    spectrum = np.abs(response(band, 256, np.fft.fftfreq(1 << 14, 1 / 256))) ** 2
    r = np.abs(np.fft.ifft(spectrum)[:512] / spectrum.mean()).clip(max=1)
    phasor = np.pi / 4 * r * hyp2f1(0.5, 0.5, 2, r**2)
    expected = (2 * np.sum((1 - np.arange(512) / 512) * phasor**2) - 1) / 512
    _, values = table(hops_of(noise(300, 10), f"plv.{name}.*"))
    assert np.nanmean(values**2) == pytest.approx(expected, rel=0.05)


def test_plv_over_many_channels_equals_a_direct_computation():
    samples = noise(8, 19) + noise(8, 1, seed=1)
    sos = np.vstack(
        [signal.butter(2, 0.5, "high", fs=256, output="sos")]
        + [np.concatenate(signal.iirnotch(hertz, 30, fs=256)) for hertz in (50, 60)]
    )
    cleaned = signal.sosfilt(sos, samples - samples[0], axis=0)
    poles, residues = filters.analytic_band((13, 30), 256).view(complex).T
    parts = [
        signal.lfilter([r], [1, -p], cleaned, axis=0) for p, r in zip(poles, residues, strict=True)
    ]
    phasors = np.exp(1j * np.angle(sum(parts)))[-512:]
    expected = np.abs(phasors.T @ phasors.conj())[np.triu_indices(19, 1)] / 512
    assert hops_of(samples, "plv.beta.*")[-1].values == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("band", [(1, 4), (8, 13), (30, 45), (13, 30), (80, 110)])
def test_a_band_filter_is_stable_and_shuts_out_negative_frequencies(band):
    assert np.abs(filters.analytic_band(band, 256).view(complex)[:, 0]).max() < 1
    assert np.abs(response(band, 256, -np.linspace(*band, 50))).max() < 0.01
    assert np.abs(response(band, 256, np.linspace(*band, 99))).max() == pytest.approx(2, rel=1e-6)


@pytest.mark.parametrize(
    "file", ["arithmetic/Subject00_1.edf", "formats/emotivpro.edf", "formats/emotiv_testbench.edf"]
)
@pytest.mark.parametrize("band", TONES)
def test_log_power_follows_a_zero_phase_reference_on_real_eeg(data, file, band):
    recording = open_file(data / file)
    rate = recording.info.rate
    samples = np.vstack([chunk.samples for chunk in recording.chunks()])
    pipeline = Pipeline(recording.info, Settings(features=(f"power.{band}.*",), reject=None))
    times, values = table(pipeline.push(samples))
    facts = pipeline.describe()
    sos = signal.butter(4, facts["bands"][band], "band", fs=rate, output="sos")
    squares = np.cumsum(signal.sosfiltfilt(sos, np.nan_to_num(samples), axis=0) ** 2, axis=0)
    good = (times > 5) & (times < times[-1] - 4) & ~np.isnan(values).any(axis=1)
    ends = np.round((times[good] - facts["band_delays"][band]) * rate).astype(int) - 1
    reference = np.log(squares[ends] - squares[ends - round(2 * rate)])
    r = [np.corrcoef(a, b)[0, 1] for a, b in zip(np.log(values[good]).T, reference.T, strict=True)]
    assert np.median(r) > 0.95


def test_sums_do_not_drift_and_forget_a_huge_transient():
    samples = noise(3600, 1, rate=128)
    samples[1000:1100] += 6e5
    whole = hops_of(samples, "power.*", rate=128, reject=None, hop=1)[-1]
    fresh = hops_of(samples[-128 * 60 :], "power.*", rate=128, reject=None, hop=1)[-1]
    assert whole.values == pytest.approx(fresh.values, rel=1e-9)


@pytest.mark.parametrize("mains", [50, 60])
def test_mains_hum_is_removed_and_reported(mains):
    quiet = noise(10, 1)
    clean = hops_of(quiet, "power.gamma.*")[-1]
    humming = hops_of(quiet + tone(mains, 10, amplitude=100)[:, None], "power.gamma.*")[-1]
    assert humming.values == pytest.approx(clean.values, rel=1e-3)
    assert (clean.quality, humming.quality) == ({"Fp1": "ok"}, {"Fp1": "line"})


def test_an_average_reference_removes_what_is_common_and_ignores_a_dead_channel():
    own = noise(10, 5)
    own[:, 4] = 0
    common = tone(10, 10, amplitude=40)[:, None] * [1, 1, 1, 1, 0]
    got = hops_of(own + common, "power.alpha.*", reference=("average",))[-1]
    expected = hops_of(own[:, :4] - own[:, :4].mean(axis=1, keepdims=True), "power.alpha.*")[-1]
    assert got.values[:4] == pytest.approx(expected.values, rel=1e-3)
    assert got.reasons == {"power.alpha.F7": "flat: F7"}


def test_fractal_dimensions_agree_with_antropy_and_with_theory():
    white = noise(40, 1)[:, 0]
    for series, dimension in ((white, 2.0), (np.cumsum(white), 1.5)):
        assert higuchi(series, 12) == pytest.approx(antropy.higuchi_fd(series, 12), rel=1e-6)
        assert higuchi(series, 12) == pytest.approx(dimension, abs=0.02)
        assert petrosian(series) == pytest.approx(antropy.petrosian_fd(series), rel=1e-9)


def test_a_whole_window_feature_sees_exactly_its_window():
    samples = noise(40, 10, rate=250)
    cleaned = signal.sosfilt(
        signal.butter(2, 0.5, "high", fs=250, output="sos"), samples - samples[0], 0
    )
    hop = hops_of(samples, "higuchi.C4", rate=250, notch=(), window=3.3, hop=0.7)[-1]
    window = np.ascontiguousarray(cleaned[hop.sample - 825 : hop.sample, 9])
    assert hop.values[0] == pytest.approx(antropy.higuchi_fd(window, 12), rel=1e-6)


def test_a_band_is_cut_to_the_device_with_a_notice():
    pipeline = Pipeline(StreamInfo(("Cz",), 128, passband=(0.2, 43)))
    assert pipeline.describe()["bands"]["gamma"] == (30, 43)
    assert "gamma is cut to 30-43 Hz" in pipeline.notices()[0].text
