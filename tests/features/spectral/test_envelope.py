"""The envelope: its accuracy, the pipeline's promises, and its life in a baseline."""

import msgspec
import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.signal import fftconvolve

from rtmon import Baseline, Pipeline, Settings, StreamInfo, UserError, open_file
from rtmon.kernels.envelope import solve_toeplitz
from rtmon.settings import Locked, Sources
from rtmon.stream import Marker
from tests.helpers.signals import at, hops_of, noise, table, tone

INFO = StreamInfo(("O1", "O2"), 256)
BOTH = ("envelope.alpha.O1", "z.envelope.alpha.O1")


def pipeline(*features, saved=None, info=INFO, **settings):
    settings = Settings(features=features or BOTH, **{"baseline": 30} | settings)
    return Pipeline(info, settings, baseline=saved)


def rhythm(seconds, hertz=9, seed=0):
    """Noise, with a rhythm that waxes and wanes on the first channel."""
    samples = noise(seconds, 2, seed=seed)
    samples[:, 0] += tone(hertz, seconds) * (1 + tone(0.37, seconds, amplitude=0.6))
    return samples


def values(run, samples):
    return table(run.push(samples))[1]


@pytest.mark.parametrize("size", [1, 2, 7, 64])
def test_the_solver_agrees_with_a_dense_one(size):
    random = np.random.default_rng(size)
    column = np.fft.irfft(random.uniform(0.01, 1, 200))[:size].copy()
    right = random.normal(size=(size, 2))
    assert solve_toeplitz(column, right) == pytest.approx(np.linalg.solve(toeplitz(column), right))


@pytest.mark.parametrize("rate", [128, 250, 2048])
@pytest.mark.parametrize(("band", "hertz"), [("theta", 6), ("alpha", 10), ("gamma", 38)])
@pytest.mark.parametrize(("delay", "error"), [(0, 0.2), (0.1, 0.1), (0.3, 0.2)])
def test_a_steady_tone_gives_its_amplitude(rate, band, hertz, delay, error):
    samples = 4000 + tone(hertz, 14, rate=rate)[:, None]
    settings = {"baseline": 20, "parameters": {"envelope_delay": delay}}
    times, found = table(hops_of(samples, f"envelope.{band}.*", rate=rate, **settings))
    assert found[(times > 4) & (times < 10)] == pytest.approx(20, rel=error)
    assert found[times > 10] == pytest.approx(20, rel=0.07)


@pytest.mark.parametrize("delay", [0.1, 0.2, 0.4])
def test_a_swell_arrives_as_late_as_is_published(delay):
    samples = (tone(10.5, 20) * (1 + tone(0.5, 20, amplitude=0.5, phase=0)))[:, None]
    settings = {"hop": 1 / 64, "baseline": 0, "parameters": {"envelope_delay": delay}}
    run = pipeline(BOTH[0], info=StreamInfo(("O1",), 256), **settings)
    times, found = table(run.push(samples))
    phase = np.angle(found[times > 4, 0] @ np.exp(1j * np.pi * times[times > 4]))
    assert run.describe()["delays"] == {BOTH[0]: delay}
    assert phase / np.pi == pytest.approx(delay, abs=0.04)


def analytic_band(count, rate):
    """The frequency response that gives the analytic signal of 8 to 12 Hz."""
    hertz = np.fft.fftfreq(count, 1 / rate)
    return 2.0 * ((hertz >= 8) & (hertz <= 12))


def correlations(path, delay):
    """Of a plain complex FIR, and the general and fitted filters, with the zero-phase envelope."""
    recording = open_file(path)
    column, rate = recording.info.channels.index("O2"), round(recording.info.rate)
    x = np.concatenate([chunk.samples[:, column] for chunk in recording.chunks()])
    x, lag = x[: -2 * rate].astype(float), round(delay * rate)  # Some recordings end flat.
    truth = np.abs(np.fft.ifft(np.fft.fft(x) * analytic_band(len(x), rate)))
    taps = np.roll(np.fft.ifft(analytic_band(4 * rate, rate)), lag)[:rate]
    envelopes = np.full((3, len(x)), np.nan)
    envelopes[0] = np.abs(fftconvolve(x - x.mean(), taps)[: len(x)])
    settings = {"bands": {"alpha": (8, 12)}, "hop": 0.02, "parameters": {"envelope_delay": delay}}
    for row, baseline in ((1, 0), (2, 60)):
        for hop in hops_of(
            x[:, None], "envelope.alpha.*", rate=rate, baseline=baseline, **settings
        ):
            envelopes[row, hop.sample - 1] = hop.values[0]
    ends = 60 * rate + np.flatnonzero(np.isfinite(envelopes[2, 60 * rate : -2 * rate]))
    return np.corrcoef(truth[ends - lag], envelopes[:, ends])[0, 1:]


@pytest.mark.slow
@pytest.mark.parametrize("delay", [0.0, 0.1, 0.2])
def test_it_beats_the_plain_complex_fir_on_real_recordings(data, delay):
    scores = [correlations(data / f"arithmetic/Subject0{n}_1.edf", delay) for n in range(3)]
    plain, general, fitted = np.mean(scores, axis=0)
    assert fitted > max(plain, general) > 0.7


def test_chunks_later_samples_and_other_features_change_nothing():
    samples = rhythm(40)
    samples[2000:2100] = np.nan
    settings = {"hop": 0.07, "window": 1.3}
    whole = values(pipeline(**settings), samples)
    assert np.isfinite(whole[-1]).all()
    run = pipeline(*BOTH, "envelope.*", "power.*", **settings)
    cuts = np.sort(np.random.default_rng(0).integers(0, 9000, 700))
    hops = [hop for chunk in np.split(samples[:9000], cuts) for hop in run.push(chunk)]
    np.testing.assert_array_equal(table(hops)[1][:, :2], whole[: len(hops)])


@pytest.mark.parametrize(("fault", "reason"), [(np.nan, "gap"), (np.inf, "gap"), (900, "artefact")])
@pytest.mark.parametrize("second", [8, 40])
def test_a_fault_gives_a_reason_and_leaves_no_trace(fault, reason, second):
    sound = rhythm(55)
    samples = sound.copy()
    samples[second * 256 :, 0][:64] += fault * np.hanning(66)[1:-1]
    hops = pipeline("envelope.alpha.O?").push(samples)
    assert at(hops, second + 0.25).reasons == {BOTH[0]: f"{reason}: O1"}
    expected = values(pipeline("envelope.alpha.O?"), sound)
    assert table(hops)[1][-40:] == pytest.approx(expected[-40:], rel=0.1)


def test_a_long_window_that_tolerates_an_artefact_lets_none_into_the_envelope():
    samples = rhythm(60)
    samples[50 * 256 :, 0][:64] += 900 * np.hanning(64)
    hops = pipeline(BOTH[0], window=40).push(samples)
    assert [bool(at(hops, time).reasons) for time in (49, 50.5, 55)] == [False, True, False]


def test_a_channel_that_was_dead_for_the_fit_keeps_the_general_filter():
    samples = rhythm(40)
    samples[: 16 * 256, 0] = 0
    general = values(pipeline(BOTH[0], baseline=0), samples)
    assert values(pipeline(), samples)[-40:, 0] == pytest.approx(general[-40:, 0])


def test_z_scores_describe_the_fitted_filter_alone():
    samples, run = rhythm(50), pipeline()
    hops = run.push(samples)
    times, found = table(hops)
    general = values(pipeline(BOTH[0], baseline=0), samples)[:, 0]
    np.testing.assert_array_equal(found[times < 15, 0], general[times < 15])
    assert (found[times >= 15, 0] != general[times >= 15]).all()
    assert at(hops, 20).reasons == {BOTH[1]: "baseline"}
    logs = np.log(found[:, 0])
    resting = logs[(times >= 15) & (times <= 30)]
    expected = (logs[times > 30] - resting.mean()) / resting.std(ddof=1)
    assert found[times > 30, 1] == pytest.approx(expected)


def test_a_saved_baseline_brings_its_filter(tmp_path):
    samples, first = rhythm(60), pipeline()
    expected = values(first, samples)
    first.baseline().save(tmp_path / "b.json")
    saved = Baseline.load(tmp_path / "b.json")
    assert values(pipeline(saved=saved), samples)[-200:] == pytest.approx(expected[-200:])
    other = pipeline(saved=saved)
    assert np.isfinite(values(other, rhythm(40, 12))[30:]).all()
    assert other.baseline().norms[0].filters == saved.norms[0].filters

    with pytest.raises(UserError, match=r"no filter for z\.envelope\.alpha\.O1 at 500 Hz"):
        pipeline(saved=saved, info=StreamInfo(INFO.channels, 500))
    with pytest.raises(UserError, match="measured with another"):
        pipeline(saved=saved, parameters={"envelope_delay": 0.2})
    cut = msgspec.structs.replace(saved.norms[0], filters={"alpha.O1": ((1.0, 0.0),)})
    with pytest.raises(UserError, match="damaged"):
        pipeline(saved=Baseline((cut,)))


def test_a_restarted_baseline_fits_again():
    later, run = rhythm(45, 12, seed=1), pipeline()
    run.push(rhythm(40))
    kept = pipeline(saved=run.baseline())
    run.restart_baseline()
    found, fresh, stale = (values(each, later)[-80:] for each in (run, pipeline(), kept))
    assert found[:, 0] == pytest.approx(fresh[:, 0], rel=0.02)
    assert found[:, 1] == pytest.approx(fresh[:, 1], abs=0.05)
    assert found[:, 0] != pytest.approx(stale[:, 0], rel=0.02)


def test_a_rolling_baseline_scores_the_same_filter():
    samples = rhythm(70)
    fixed, rolling = (values(pipeline(baseline_mode=m), samples) for m in ("fixed", "rolling"))
    np.testing.assert_array_equal(fixed[:, 0], rolling[:, 0])
    logs = np.log(rolling[-241:, 0])
    assert rolling[-1, 1] == pytest.approx((logs[-1] - logs[:-1].mean()) / logs[:-1].std(ddof=1))


def test_a_locked_window_ends_on_the_general_filter_s_value():
    samples = rhythm(45)
    hops = pipeline(locked=Locked(), window=1).push(samples, [Marker(40 * 256, "cue")])
    (locked,) = [hop for hop in hops if hop.marker]
    times, general = table(pipeline(BOTH[0], baseline=0, window=1).push(samples))
    resting = np.log(general[times <= 30])
    z = (np.log(general[times == 41].item()) - np.nanmean(resting)) / np.nanstd(resting, ddof=1)
    assert locked.values == pytest.approx([general[times == 41].item(), z], rel=1e-3)


def test_sources_and_laterality_have_envelopes():
    samples = rhythm(45)
    left, right, lateral = values(
        pipeline("envelope.alpha.O?", "laterality.envelope.alpha.O1-O2"), samples
    )[-1]
    assert lateral == pytest.approx((left - right) / (left + right))
    mixed = samples @ np.array([[1, 0.5], [0.6, 1]])
    found = values(pipeline("envelope.alpha.IC?", sources=Sources()), mixed)[-80:]
    truth = values(pipeline(BOTH[0]), samples)[-80:, 0]
    assert max(np.corrcoef(source, truth)[0, 1] for source in found.T) > 0.98


@pytest.mark.parametrize("delay", [-0.1, 0.6, float("nan"), "soon", True])
def test_a_bad_delay_is_refused(delay):
    with pytest.raises(UserError, match="envelope_delay"):
        pipeline(parameters={"envelope_delay": delay})
