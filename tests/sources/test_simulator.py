"""The simulator, measured with SciPy."""

import csv
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from scipy import signal

from rtmon.errors import UserError
from rtmon.sources.simulator import open_simulation, write_cohort
from rtmon.sources.simulator.head import positions
from rtmon.sources.simulator.noise import generator, shaped_noise
from rtmon.stream import SourceOptions


def simulate(spec, channels=None, **options):
    names = channels and tuple(channels.split())
    simulation = open_simulation(spec, SourceOptions(channels=names, **options))
    return simulation, np.vstack([chunk.samples for chunk in simulation.chunks()])


def power(samples, low, high, rate=256):
    hertz, density = signal.welch(samples, rate, nperseg=2 * rate, axis=0)
    return density[(hertz >= low) & (hertz < high)].sum(axis=0) / 2


def filtered(samples, edges, kind="bandpass"):
    return signal.sosfiltfilt(signal.butter(4, edges, kind, fs=256, output="sos"), samples, axis=0)


def gamma_plv(samples):
    """Of each even column with the one after it."""
    phase = np.angle(signal.hilbert(filtered(samples, (30, 45)), axis=0))
    return np.abs(np.exp(1j * (phase[:, ::2] - phase[:, 1::2])).mean(axis=0))


def test_shaped_noise_has_the_density_asked_for_at_every_point_of_a_block():
    blocks = shaped_noise([generator("test")], np.full((1, 65), 3.0), 100.0)
    noise = np.vstack([next(blocks) for _ in range(4000)])
    np.testing.assert_allclose(noise.var(axis=0), 3.0 * 50, rtol=0.12)


def test_electrodes_lie_where_a_standard_montage_has_them():
    import mne

    montage = mne.channels.make_standard_montage("easycap-M1").get_positions()["ch_pos"]
    theirs = np.array(list(montage.values()))
    theirs /= np.linalg.norm(theirs, axis=1, keepdims=True)
    ours = positions(list(montage))
    # That montage puts the Fpz-T7-Oz circle at 92 degrees from Cz, and ours is at 72.
    polar = np.arccos(ours[:, 2]) * 92 / 72
    azimuth = np.arctan2(ours[:, 0], ours[:, 1])
    ours = np.c_[np.sin(polar) * np.sin(azimuth), np.sin(polar) * np.cos(azimuth), np.cos(polar)]
    assert np.degrees(np.arccos(np.clip((ours * theirs).sum(axis=1), -1, 1))).max() < 10


def test_the_default_is_the_ten_twenty_system_through_a_whole_induction():
    simulation = open_simulation("hypnosis", SourceOptions())
    info = simulation.info
    assert (len(info.channels), info.rate, info.duration, info.simulated) == (19, 256, 960, True)
    np.testing.assert_allclose(simulation.truth([0, 60, 510, 960]), [0, 0, 0.5, 1])


@pytest.mark.parametrize(("person", "rate"), [(1, 256), (2, 128), (3, 1000)])
def test_the_spectrum_has_the_persons_slope_and_alpha_peak(person, rate):
    simulation, samples = simulate(f"rest?person={person}&blinks=0&duration=300", "Oz", rate=rate)
    hertz, density = signal.welch(samples[:, 0], rate, nperseg=2 * rate)
    fitted = ((hertz >= 2) & (hertz <= 6)) | ((hertz >= 16) & (hertz <= 45))
    slope = np.polyfit(np.log(hertz[fitted]), np.log(density[fitted]), 1)[0]
    assert slope == pytest.approx(-simulation.person.exponent, abs=0.1)
    peak = hertz[np.argmax(density * (hertz > 5))]
    assert peak == pytest.approx(simulation.person.alpha_frequency, abs=0.6)


def test_neighbours_share_more_than_distant_electrodes():
    _, samples = simulate("rest?blinks=0&duration=120", "Cz CPz Oz")
    _, near, far = np.corrcoef(filtered(samples, (1, 5)).T)[0]
    assert near > 0.6 and abs(far) < 0.15


@pytest.mark.parametrize("person", range(1, 6))
def test_without_blinks_even_the_deepest_trance_stays_within_artefact_limits(person):
    _, samples = simulate(f"hypnosis-valence?person={person}&blinks=0&duration=200")
    clean = filtered(samples, 0.5, "highpass")
    assert np.abs(clean).max() < 150
    assert clean.std(axis=0).min() > 7 and clean.std(axis=0).max() < 30
    assert np.abs(samples.mean(axis=0)).max() > 100


def test_blinks_are_frontal_and_as_many_as_asked():
    blinks = simulate("rest?blinks=6&duration=130", "Fp1 O1")[1]
    blinks -= simulate("rest?blinks=0&duration=130", "Fp1 O1")[1]
    peaks, _ = signal.find_peaks(blinks[:, 0], height=200)
    assert len(peaks) == 12 and peaks[0] > 10 * 256
    assert blinks[:, 1].max() < 1


@pytest.mark.parametrize("scenario", ["hypnosis-theta", "hypnosis-theta-valence"])
def test_depth_raises_relative_theta_and_lowers_the_faster_bands_everywhere(scenario):
    spec = f"{scenario}?baseline=0&induction=1&duration=120&blinks=0&clenches=0&pops=0"
    deep, awake = (simulate(f"{spec}&effect={effect}")[1] for effect in (1, 0))
    theta = [power(each, 4, 8) / power(each, 1, 42) for each in (deep, awake)]
    assert (theta[0] > 1.2 * theta[1]).all()
    assert np.log(power(deep, 8, 13) / power(awake, 8, 13)).mean() < -0.2
    for band in ((13, 30), (30, 42)):
        assert (power(deep, *band) < 0.9 * power(awake, *band)).all()


def artefact(kind, channels=None, **options):
    both = (simulate(f"rest?{kind}={n}&duration=130", channels, **options)[1] for n in (6, 0))
    return np.subtract(*both)


def test_clenches_are_temporal_muscle_within_the_devices_passband():
    muscle = artefact("clenches", "T7 Pz")
    assert len(signal.find_peaks(muscle[:, 0], height=40, distance=256)[0]) == 12
    assert muscle[:, 0].std() > 10 * muscle[:, 1].std()
    assert power(muscle, 20, 100)[0] > 100 * power(muscle, 0, 15)[0]
    muscle = artefact("clenches", "T7", device="epoc")
    assert power(muscle, 20, 45, 128) > 100 * power(muscle, 48, 64, 128)


def test_a_pop_strikes_few_electrodes_and_the_same_whichever_are_chosen():
    pops = artefact("pops")
    assert pops.max() > 250 and np.median((pops > 100).sum(axis=1)[pops.max(axis=1) > 100]) <= 3
    np.testing.assert_allclose(artefact("pops", "O2 Fp1"), pops[:, [18, 0]], atol=1e-9)


@pytest.mark.parametrize(("mains", "other"), [(50, 60), (60, 50)])
def test_line_noise_is_at_the_mains_frequency(mains, other):
    _, samples = simulate(f"rest?mains={mains}&duration=60")
    ratio = power(samples, mains - 1, mains + 1) / power(samples, other - 1, other + 1)
    assert np.median(ratio) > 5


def test_samples_follow_from_the_spec_alone():
    simulation, samples = simulate("valence?duration=9.5&seed=4")
    assert len(samples) == 9.5 * 256
    np.testing.assert_array_equal(np.vstack([c.samples for c in simulation.chunks()]), samples)
    picked = simulate("valence?seed=4&duration=9.5", "O2 Fp1")[1]
    np.testing.assert_allclose(picked, samples[:, [18, 0]], atol=1e-9)


@pytest.mark.parametrize("other", ["rest?seed=1", "rest?person=2", "valence?seed=0"])
def test_another_seed_person_or_scenario_has_other_noise(other):
    pair = [simulate(f"{spec}&duration=60", "Pz")[1][:, 0] for spec in ("rest?seed=0", other)]
    assert abs(np.corrcoef(filtered(np.transpose(pair), (2, 30)).T)[0, 1]) < 0.1


def depth_effects(settings):
    """From the baseline to the final depth: relative beta's ratio, and gamma PLV's change."""
    spec = f"hypnosis?baseline=100&induction=1&duration=201&blinks=0&{settings}"
    _, samples = simulate(spec, "C3 C4 FC5 FC6 F7 F8")
    awake, deep = samples[: 100 * 256], samples[101 * 256 :]
    before, after = ((power(x, 13, 30) / power(x, 1, 45))[[0, 2]] for x in (awake, deep))
    return after / before, gamma_plv(deep) - gamma_plv(awake)


@pytest.mark.parametrize("person", [1, 2, 3, 101])
def test_depth_raises_beta_and_lowers_gamma_coupling(person):
    beta, plv = depth_effects(f"person={person}")
    assert (beta > 1.5).all() and (plv < -0.2).all()


def test_the_effect_grows_with_hypnotizability():
    betas = [depth_effects(f"hypnotizability={h}")[0][0] for h in ("low", "medium", "high")]
    assert 1.1 < betas[0] < betas[1] - 0.2 < betas[2] - 0.4


def test_effect_zero_plants_no_depth():
    beta, plv = depth_effects("effect=0")
    assert np.abs(beta - 1).max() < 0.15 and np.abs(plv).max() < 0.07


@pytest.mark.parametrize("scenario", ["valence", "hypnosis-valence"])
@pytest.mark.parametrize(("effect", "low", "high"), [(1, 0.9, 1), (0, -0.4, 0.4)])
def test_valence_moves_frontal_alpha_asymmetry(scenario, effect, low, high):
    simulation, samples = simulate(f"{scenario}?effect={effect}&duration=780", "F3 F4")
    blocks = samples[60 * 256 :].reshape(36, 20 * 256, 2)
    asymmetry = [np.diff(np.log(power(block, 8, 13)))[0] for block in blocks]
    truth = simulation.scenario.truths["valence"](70 + 20 * np.arange(36))
    assert low < np.corrcoef(asymmetry, truth)[0, 1] < high


def test_markers_stand_at_block_starts_and_agree_with_the_truth():
    simulation = open_simulation("valence?baseline=5&block=3&duration=32", SourceOptions())
    markers = [marker for chunk in simulation.chunks() for marker in chunk.markers]
    assert [m.sample for m in markers] == [0, *range(5 * 256, 32 * 256, 3 * 256)]
    truth = simulation.truth([m.sample / 256 for m in markers[1:]])
    labels = [("negative", "neutral", "positive")[int(value) + 1] for value in truth]
    assert [m.text for m in markers] == ["baseline", *labels]
    assert sorted(truth) == [-1] * 3 + [0] * 3 + [1] * 3


def test_memory_does_not_grow_with_length():
    tracemalloc.start()
    rows = sum(len(c.samples) for c in open_simulation("hypnosis", SourceOptions()).chunks())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < rows * 19 * 8 / 4


def test_it_starts_without_the_slow_imports():
    script = (
        "import sys; from rtmon.sources.simulator import open_simulation as o;"
        "from rtmon.stream import SourceOptions as S; next(o('rest', S()).chunks());"
        "print([m for m in ('scipy.signal', 'mne') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


@pytest.mark.parametrize(
    ("spec", "options", "words"),
    [
        ("", {}, "sim:hypnosis"),
        ("rest?persn=2", {}, "'persn'.*person"),
        ("rest?person=1.5", {}, "whole number"),
        ("rest?seed=-1", {}, "from 0"),
        ("rest?duration=nan", {}, "duration"),
        ("rest?seed=1&seed=2", {}, "twice"),
        ("hypnosis?hypnotizability=very", {}, "high, medium, low"),
        ("rest", {"channels": ("C3", "left ear")}, "left ear"),
        ("rest", {"rate": 0.0}, "sampling rate"),
        ("rest", {"unit": "V"}, "--unit"),
        ("rest", {"device": "toaster"}, "toaster"),
    ],
)
def test_mistakes_are_named_on_opening(spec, options, words):
    with pytest.raises(UserError, match=words):
        open_simulation(spec, SourceOptions(**options))


def test_a_device_gives_its_channels_rate_and_range():
    simulation, samples = simulate("rest?duration=20", device="epoc")
    info = simulation.info
    assert (info.channels[:3], len(info.channels), info.rate) == (("AF3", "F7", "F3"), 14, 128)
    assert info.device == "epoc" and info.rails[0] < samples.min() < samples.max() < info.rails[1]
    assert power(samples, 55, 63, 128).max() < power(samples, 36, 44, 128).min() / 5


def table(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_a_hypnosis_cohort_is_rated_with_each_persons_truth(tmp_path):
    options = SourceOptions(channels=("FC5", "FC6"), rate=128)
    rows = table(write_cohort("hypnosis?induction=100", tmp_path, people=3, options=options))
    assert {row["label"] for row in rows[::2]} == {"baseline"}
    assert [row["label"] for row in rows[1::2]] == ["high", "medium", "low"]
    assert {(row["channels"], row["rate"]) for row in rows} == {("FC5,FC6", "128")}
    for row, final in zip(rows[1::2], (1, 0.65, 0.3), strict=True):
        times, values = np.loadtxt(tmp_path / row["ratings"], delimiter=",", skiprows=1).T
        simulation = open_simulation(row["file"].removeprefix("sim:"), options)
        np.testing.assert_allclose(values, simulation.truth(times), atol=1e-6)
        assert (float(row["start"]), float(row["stop"]), values[-1]) == (60, 160, final)


def test_a_valence_cohort_has_a_labelled_row_for_each_block(tmp_path):
    rows = table(write_cohort("valence?duration=180", tmp_path / "new", people=2))
    assert len(rows) == 2 * 7 and len({row["subject"] for row in rows}) == 2
    levels = {"baseline": 0, "negative": -1, "neutral": 0, "positive": 1}
    for row in rows:
        simulation = open_simulation(row["file"].removeprefix("sim:"), SourceOptions())
        ends = [float(row["start"]), float(row["stop"]) - 0.01]
        assert list(simulation.truth(ends)) == [levels[row["label"]]] * 2
