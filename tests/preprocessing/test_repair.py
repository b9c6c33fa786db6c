"""Artefact repair, against the clean signal that the artefacts were added to."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from rtmon import Baseline, Pipeline, Settings, StreamInfo, UserError, open_file
from rtmon.preprocessing import filters
from tests.helpers.signals import CAP, at, hops_of, table

RATE, COUNT, BASELINE = 128, 14, 20
INFO = StreamInfo(tuple(CAP[:COUNT]), RATE)
EYES = np.array([1, 0.9, 0.4, 0.4, 0.5, 0.45, 0.1, 0.1, 0.1, 0.1, 0, 0, 0, 0])


def band(x, low, high):
    return signal.sosfiltfilt(signal.butter(4, (low, high), "bp", fs=RATE, output="sos"), x, axis=0)


def brain(seconds=60, channels=COUNT, seed=0):
    """Six sources with a falling spectrum and alpha, mixed into every channel, and sensor noise."""
    random = np.random.default_rng(seed)
    white = random.normal(size=(seconds * RATE, 6))
    sources = signal.lfilter([1], [1, -0.9], white) + 4 * band(white, 8, 12)
    mixed = 1.6 * sources @ random.normal(size=(6, channels))
    return mixed + random.normal(0, 1, mixed.shape)


def blinks(x, times, pattern=EYES):
    wave, x = 220 * signal.windows.hann(40), x.copy()
    for time in times:
        x[round(time * RATE) :][:40] += np.outer(wave, pattern[: x.shape[1]])
    return x


def run(x, *features, **settings):
    return hops_of(x, *(features or ["power.*"]), rate=RATE, **{"baseline": BASELINE} | settings)


def decibels(found, truth, start=BASELINE):
    (times, values), (_, right) = table(found), table(truth)
    return 10 * np.log10(values / right)[times > start]


def with_artefact(kind):
    x, random = brain(), np.random.default_rng(1)
    if kind == "blinks":
        return blinks(x, np.arange(2.3, 59, 4.1))
    for start in range(25 * RATE + 5, 58 * RATE, 6 * RATE):
        part = x[start : start + 2 * RATE]
        if kind == "pops":
            part[:, 6] += 400 * np.exp(-np.arange(2 * RATE) / 25)
        elif kind == "reference":
            part += 300 * band(random.normal(size=(2 * RATE, 1)), 1, 8)
        else:
            part[:, 4:8] += 35 * band(random.normal(size=(2 * RATE, 1)), 20, 60) * [1, -1, 1, 0.5]
    return x


@pytest.mark.parametrize("kind", ["blinks", "pops", "reference", "muscle"])
def test_band_power_is_present_and_right_through_artefacts(kind):
    x, truth = with_artefact(kind), run(brain(), reject=None)
    repaired, rejected = (np.abs(decibels(run(x, repair=r), truth)) <= 3 for r in (True, False))
    assert repaired.mean() > 0.92
    assert 1 - repaired.mean() < (1 - rejected.mean()) / 3


def test_clean_eeg_is_left_exactly_as_it_is_and_called_ok():
    hops = run(brain())
    assert_allclose(table(hops)[1][40:], table(run(brain(), reject=None))[1][40:], rtol=1e-3)
    assert {state for hop in hops[80:] for state in hop.quality.values()} == {"ok"}


@pytest.mark.parametrize(("name", "edges", "factor"), [("alpha", (8, 13), 9), ("theta", (4, 8), 4)])
def test_a_rise_in_a_rhythm_is_not_removed(name, edges, factor):
    x = brain()
    x[25 * RATE :] += (factor**0.5 - 1) * band(x, *edges)[25 * RATE :]
    found = run(blinks(x, [3, 7, 11, 15]), f"power.{name}.*")
    assert abs(decibels(found, run(x, f"power.{name}.*", reject=None), 28).mean()) < 0.2


def test_repair_invents_no_phase_locking():
    found = table(run(with_artefact("blinks"), "plv.alpha.*"))[1][160:]
    truth = table(run(brain(), "plv.alpha.*", reject=None))[1][160:]
    assert abs(np.nanmean(found - truth)) < 0.01 and np.nanmean(np.abs(found - truth)) < 0.03


def test_a_repaired_window_says_so_and_how_much():
    hops = run(blinks(brain(), [5, 10, 15, 40]))
    assert at(hops, 41).quality["Fp1"] == "repaired" and 0.1 < at(hops, 41).repaired["Fp1"] < 0.7
    assert at(hops, 39).quality["Fp1"] == "ok" and not at(hops, 39).repaired


def test_directed_measures_read_the_unrepaired_signal():
    x = with_artefact("reference")
    x[40 * RATE : 46 * RATE, 0] += 400 * np.sin(np.arange(6 * RATE) / 5)
    found, plain = (run(x, "pdc.alpha.Fp1>Fp2", window=5, hop=1, repair=r) for r in (True, False))
    assert at(found, 24).values == pytest.approx(at(plain, 24).values)
    assert at(found, 29).quality["Fp1"] != "warm-up" and at(found, 30).values > 0
    assert np.isnan(at(found, 45).values) and "Fp1" in at(found, 45).reasons["pdc.alpha.Fp1>Fp2"]


def test_a_pop_is_not_spread_to_the_other_channels():
    errors = decibels(run(with_artefact("pops")), run(brain(), reject=None))
    assert np.abs(np.delete(errors.reshape(len(errors), 5, COUNT), 6, axis=2)).max() < 1


@pytest.mark.parametrize("hop", [0.125, 0.3])
def test_results_depend_neither_on_chunks_nor_on_later_samples(hop):
    x = with_artefact("blinks")[: 30 * RATE]
    settings = Settings(features=("z.power.*", "envelope.alpha.Fp1"), baseline=BASELINE, hop=hop)
    whole, pipeline = table(Pipeline(INFO, settings).push(x))[1], Pipeline(INFO, settings)
    cuts = np.sort(np.random.default_rng(0).integers(0, 27 * RATE, 300))
    parts = table([h for part in np.split(x[: 27 * RATE], cuts) for h in pipeline.push(part)])[1]
    assert_array_equal(parts, whole[: len(parts)])
    assert np.isfinite(parts[-1]).all()


@pytest.mark.parametrize("channels", [1, 2])
def test_with_few_channels_a_blink_costs_no_window_and_is_not_counted(channels):
    x = brain(channels=channels)
    times = [5, 10, 15, 30, 40, 50]
    errors = decibels(run(blinks(x, times), "power.alpha.*"), run(x, "power.alpha.*", reject=None))
    assert np.isnan(errors).mean() < 0.02 and np.mean(np.abs(errors) > 3) < 0.02
    rejected = table(run(blinks(x, times), "power.alpha.*", repair=False))[1][160:]
    assert np.isnan(rejected).mean() > 0.1


def loose(kind, shape):
    random = np.random.default_rng(2)
    if kind == "flat":
        return np.zeros(shape)
    if kind == "hiss":
        return random.normal(0, 80, shape)
    return signal.lfilter([1], [1, -0.97], random.normal(0, 70, shape), axis=0)


@pytest.mark.parametrize("kind", ["flat", "hiss", "wander"])
@pytest.mark.parametrize("start", [0, 30])
@pytest.mark.parametrize("dead", [[3], range(COUNT)], ids=["one", "all"])
def test_an_electrode_without_contact_gives_no_values_and_costs_only_itself(kind, start, dead):
    x, dead = brain(), list(dead)
    x[start * RATE :, dead] = loose(kind, x[start * RATE :, dead].shape)
    times, values = table(run(x, "power.alpha.*"))
    later = values[times > (start + 3.5 if start else 0)]
    assert np.isnan(later[:, dead]).all()
    others = np.delete(later[40:], dead, axis=1)
    assert np.isnan(others).sum() <= 0.01 * others.size


def test_an_excluded_channel_is_null_and_unused_until_it_is_restored():
    x, pipeline = brain(), Pipeline(INFO, Settings(features=("power.alpha.F?",), baseline=BASELINE))
    pipeline.push(x[: 25 * RATE])
    pipeline.exclude("f3")
    assert pipeline.push(x[25 * RATE : 30 * RATE])[-1].reasons == {"power.alpha.F3": "excluded: F3"}
    pipeline.exclude("F3", False)
    assert not pipeline.push(x[30 * RATE : 36 * RATE])[-1].reasons
    with pytest.raises(UserError, match="no channel called Oz"):
        pipeline.exclude("Oz")


def test_a_saved_baseline_carries_the_repair_and_survives_a_dead_electrode(tmp_path):
    x, settings = with_artefact("blinks"), Settings(features=("z.power.*",), baseline=BASELINE)
    x[:, 9] = 0
    first = Pipeline(INFO, settings)
    expected = table(first.push(x))[1][-160:]
    first.baseline().save(tmp_path / "saved.json")
    loaded = Pipeline(INFO, settings, baseline=Baseline.load(tmp_path / "saved.json"))
    assert_allclose(table(loaded.push(x[25 * RATE :]))[1][-160:], expected, atol=1e-3)
    assert np.isfinite(expected).mean() > 0.9


def test_no_reject_switches_repair_off_too():
    x = with_artefact("blinks")
    assert_array_equal(table(run(x, reject=None))[1], table(run(x, reject=None, repair=False))[1])


def test_a_large_montage_is_repaired_in_groups():
    x = brain(35, 70)
    pattern, names = np.exp(-np.arange(70) / 10), tuple(f"E{n}" for n in range(70))
    found = run(blinks(x, np.arange(2.3, 34, 4.1), pattern), channels=names)
    assert np.mean(np.abs(decibels(found, run(x, channels=names, reject=None))) <= 3) > 0.95


def test_the_band_stop_is_butterworths():
    ours = [[*row[:3], 1, *row[3:]] for row in filters.bandstop((6, 14), RATE)]
    theirs = signal.butter(2, (6, 14), "bandstop", fs=RATE, output="sos")
    assert_allclose(signal.sosfreqz(ours)[1], signal.sosfreqz(theirs)[1], atol=1e-9)


def through(path, *features, **settings):
    recording = open_file(path)
    pipeline = Pipeline(recording.info, Settings(features=features, **settings))
    return table([hop for chunk in recording.chunks() for hop in pipeline.push(chunk.samples)])


def test_real_blinks_leave_an_insights_asymmetry_present(data):
    times, values = through(data / "formats" / "insight_blinks.edf", "z.asymmetry.alpha.AF3-AF4")
    assert np.isfinite(values[times > 60]).mean() > 0.8


def test_real_eyes_closed_alpha_is_as_strong_as_without_repair(data):
    with (data / "epoc_rest" / "eyes.csv").open() as file:
        closed = [row for row in csv.DictReader(file) if row["label"] == "closed"][::3]
    changes = []
    for row in closed:
        path = data / "epoc_rest" / row["file"]
        (times, ours), (_, plain) = (
            through(path, "power.alpha.O?", repair=r) for r in (True, False)
        )
        during = (times > float(row["start"])) & (times < float(row["stop"]))
        changes.append(np.nanmean(10 * np.log10(ours / plain)[during]))
    assert abs(np.nanmean(changes)) < 0.3
