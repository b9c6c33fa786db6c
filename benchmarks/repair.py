"""Artefact repair against the clean truth, beside rejection alone and meegkit's ASR.

    python -m benchmarks.repair [DATA]

DATA is the folder of real recordings. Artefacts are added to clean real EEG, and every band power
after the 60 s baseline is set against that of the clean EEG. Repair's constants were chosen on the
even-numbered people, so only the odd-numbered ones are scored.
"""

import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from meegkit.asr import ASR
from scipy import signal
from threadpoolctl import threadpool_limits

from benchmarks.artefacts import CHANNELS, RATE, Recorded, Shaped, clean_eeg, contaminated, raised
from benchmarks.depth.cleaning import print_drift
from benchmarks.depth.recordings import SWITCH, at_rest
from benchmarks.timing import race
from rtmon import Pipeline, Settings, StreamInfo, load_model

INFO, BASELINE, HOP = StreamInfo(CHANNELS, RATE), 60, RATE // 8
FEATURES = ("power.*", "plv.alpha.*")
POWERS = 5 * len(CHANNELS)
CUTOFFS = (3, 5, 10, 20)

Method = Callable[[np.ndarray], np.ndarray]
"""From (samples, channels) to (hops after the baseline, features and then the depth index)."""


def through_rtmon(samples: np.ndarray, **settings) -> np.ndarray:
    models = [load_model("hypnosis-index")]
    hops = Pipeline(INFO, Settings(features=FEATURES, **settings), models=models).push(samples)
    rows = [[*hop.values, hop.estimates["hypnosis-index"].value] for hop in hops]
    return np.array(rows, float)[BASELINE * 8 :]


def untouched(samples: np.ndarray) -> np.ndarray:
    return through_rtmon(samples, reject=None)


def _highpassed(samples: np.ndarray) -> np.ndarray:
    return signal.sosfilt(signal.butter(2, 0.5, "highpass", fs=RATE, output="sos"), samples, axis=0)


def _calibrated(filtered: np.ndarray, cutoff: float) -> ASR:
    asr = ASR(sfreq=RATE, cutoff=cutoff)
    asr.fit(filtered[: BASELINE * RATE].T)
    return asr


def through_asr(samples: np.ndarray, cutoff: float) -> np.ndarray:
    """ASR is fitted on the whole baseline and then given a hop at a time, from the start."""
    filtered = _highpassed(samples)
    asr = _calibrated(filtered, cutoff)
    hops = np.split(filtered, range(HOP, len(filtered), HOP))
    cleaned = np.hstack([asr.transform(hop.T) for hop in hops]).T
    return through_rtmon(np.real(cleaned), reject=None, highpass=0.01)


def _decibels(found: np.ndarray, truth: np.ndarray) -> np.ndarray:
    return 10 * np.log10(found[:, :POWERS] / truth[:, :POWERS])


def accuracy(method: Method, recordings: list[np.ndarray], truth: np.ndarray) -> tuple[float, str]:
    found = np.vstack([method(samples) for samples in recordings])
    errors, plv = _decibels(found, truth), (found - truth)[:, POWERS:-1]
    right, shown = np.mean(np.abs(errors) <= 3), np.mean(~np.isnan(errors))
    return right, (
        f"present and within 3 dB {right:.1%}; of those shown, over 3 dB wrong "
        f"{1 - right / shown:.1%}; alpha PLV error {np.nanmean(np.abs(plv)):.3f}, "
        f"bias {np.nanmean(plv):+.3f}"
    )


def distortion(method: Method, people: list[np.ndarray]) -> str:
    """The change to EEG that needs no repair, after a baseline that is full of artefacts."""
    maker, parts, end = Shaped(np.random.default_rng(2)), [], (BASELINE - 4) * RATE
    for name, band, factor, columns in (
        ("clean", (8, 13), 1, slice(POWERS)),
        ("alpha x9", (8, 13), 9, slice(2 * len(CHANNELS), 3 * len(CHANNELS))),
        ("theta x4", (4, 8), 4, slice(len(CHANNELS), 2 * len(CHANNELS))),
    ):
        errors = []
        for samples in people:
            samples = raised(samples, *band, factor, BASELINE)
            given = np.vstack([contaminated(samples[:end], maker), samples[end:]])
            errors.append(_decibels(method(given), untouched(samples))[:, columns])
        every = np.vstack(errors)
        parts.append(f"{name} {np.nanmean(every):+.2f} ({np.nanmean(np.abs(every)):.2f})")
    return "mean dB (mean size): " + ", ".join(parts)


def clench_shift(method: Method, people: list[np.ndarray], maker: Shaped) -> float:
    """How far clenches after the baseline move the depth index's mean, in its own SDs."""
    shifts, end = [], BASELINE * RATE
    for samples in people:
        clenched = np.vstack([samples[:end], contaminated(samples[end:], maker, ["clench"])])
        calm, tense = method(samples)[:, -1], method(clenched)[:, -1]
        shifts.append((np.nanmean(tense) - np.nanmean(calm)) / np.nanstd(calm))
    return float(np.mean(shifts))


def hop_times(samples: np.ndarray, cutoff: float) -> dict[str, float]:
    """Seconds for a hop of the contaminated EEG. rtmon's includes its filters and five bands."""
    filtered, later = _highpassed(samples), slice(BASELINE * RATE, (BASELINE + 60) * RATE)
    asr, pipeline = _calibrated(filtered, cutoff), Pipeline(INFO, Settings(features=("power.*",)))
    pipeline.push(samples[: later.start])
    ours, theirs = (np.split(x[later], 60 * 8) for x in (samples, filtered))
    runners = {
        "rtmon": lambda: [pipeline.push(hop) for hop in ours],
        "meegkit": lambda: [asr.transform(hop.T) for hop in theirs],
    }
    return {name: seconds / len(ours) for name, seconds in race(runners, rounds=5).items()}


def main(data: Path) -> None:
    people, random = clean_eeg(data)[1::2], np.random.default_rng(0)
    truth = np.vstack([untouched(samples) for samples in people])
    makers = {
        "of known shape": Shaped(random),
        "with real blinks and clenches": Recorded(random, data),
    }
    sets = {name: [contaminated(x, maker) for x in people] for name, maker in makers.items()}
    shaped = sets["of known shape"]
    cutoff = max(CUTOFFS, key=lambda c: accuracy(partial(through_asr, cutoff=c), shaped, truth)[0])
    methods: dict[str, Method] = {
        "repair": through_rtmon,
        "--no-repair": partial(through_rtmon, repair=False),
        f"meegkit ASR at its best cutoff, {cutoff}": partial(through_asr, cutoff=cutoff),
    }
    for name, method in methods.items():
        print(f"{name}, {len(people)} people")
        for kind, recordings in sets.items():
            print(f"  artefacts {kind}: {accuracy(method, recordings, truth)[1]}")
            shift = clench_shift(method, people, makers[kind])
            print(f"    clenches move the depth index by {shift:+.2f} SD")
        print(f"  no artefacts, {distortion(method, people)}", flush=True)
    field = [person.part(0, SWITCH) for person in at_rest(data)[1::2]]
    print(f"repair, on EPOC recordings of {len(field)} people")
    print_drift(field)
    times = hop_times(shaped[0], cutoff)
    ours, theirs = times["rtmon"], times["meegkit"]
    print(f"A hop: {ours * 1e6:.0f} µs, meegkit {theirs * 1e6:.0f} µs; {theirs / ours:.1f} times")


if __name__ == "__main__":
    usual = os.environ.get("RTMON_TEST_DATA", Path(__file__).parents[2] / "shared" / "data")
    with threadpool_limits(1):
        main(Path(sys.argv[1] if sys.argv[1:] else usual))
