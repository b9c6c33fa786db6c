"""The 100 coupling features against SciPy, and two recipes against real time."""

import time
from collections.abc import Callable
from itertools import combinations

import numpy as np
from msgspec.structs import replace
from scipy import signal
from threadpoolctl import threadpool_limits

from benchmarks.timing import hardware, race
from rtmon import Pipeline, StreamInfo
from rtmon.features.registry import Catalogue
from rtmon.features.spectral.coupling import Coupling
from rtmon.preprocessing.context import Context
from rtmon.preprocessing.window import Window
from rtmon.sources.simulator import open_simulation
from rtmon.stream import SourceOptions
from rtmon.training.recipe import load_recipe

RATE, ELECTRODES = 1000, ("Fz", "C3", "Cz", "C4", "Pz")
STUDY_CAP = tuple("Fp1 Fp2 F3 F4 Fz T7 T8 P7 P8 Cz P3 P4 Pz O1 O2".split())  # noqa: SIM905


def rivals() -> dict[str, Callable[[], np.ndarray]]:
    """Each takes one cleaned second of five electrodes. All filters are designed beforehand."""
    recipe = load_recipe("attention-cfc")
    context = Context(StreamInfo(ELECTRODES, RATE), recipe)
    features = Catalogue(context).select(recipe.features)
    x = np.random.default_rng(0).normal(0, 10, (len(ELECTRODES), RATE))
    computer, window = (
        Coupling(features, context),
        Window(x, x == x, x, x == x, np.zeros(len(x), np.int8)),
    )
    filters = [signal.butter(3, b, "band", fs=RATE, output="sos") for b in context.bands.values()]
    pairs = list(combinations(range(len(filters)), 2))

    def rtmon() -> np.ndarray:
        out = np.full(len(features), np.nan)
        computer.compute(window, out)
        return out

    def plain() -> np.ndarray:
        """The formulas as printed; each band is filtered once, for all electrodes together."""
        analytic = [signal.hilbert(signal.sosfiltfilt(sos, x)) for sos in filters]
        phase, amplitude = np.angle(analytic), np.abs(analytic)
        pac = [np.mean(amplitude[b] * np.exp(1j * phase[a]), axis=1) for a, b in pairs]
        ppc = [np.mean(np.exp(1j * (phase[a] - phase[b])), axis=1) for a, b in pairs]
        return np.abs([pac, ppc]).ravel()

    def tuned() -> np.ndarray:
        """No angles or exponentials, and every pair from two matrix products."""
        analytic = signal.hilbert(np.stack([signal.sosfiltfilt(sos, x) for sos in filters], 1))
        amplitude = np.abs(analytic)
        unit = analytic / amplitude
        sums = np.array([unit @ other.transpose(0, 2, 1) for other in (amplitude, unit.conj())])
        return np.abs(sums[:, :, *np.transpose(pairs)]).transpose(0, 2, 1).ravel() / RATE

    for rival in (plain, tuned):
        np.testing.assert_allclose(rtmon(), rival(), rtol=1e-6)
    return {"rtmon": rtmon, "scipy": plain, "scipy, tuned": tuned}


def times_real_time(name: str, scenario: str, channels: tuple[str, ...], rate: float) -> float:
    """Seconds of EEG for each CPU second of the recipe's whole pipeline, with any ICA fit."""
    recipe = load_recipe(name)
    recording = open_simulation(scenario, SourceOptions(channels=channels, rate=rate))
    chunks, settings = list(recording.chunks()), recipe.settings()
    with threadpool_limits(1):
        for _ in range(2):  # the first loads the kernels and libraries
            began, hops = time.process_time(), []
            pipeline = Pipeline(recording.info, replace(settings, features=recipe.features))
            for chunk in chunks:
                for at in range(0, len(chunk.samples), 32):
                    hops += pipeline.push(chunk.samples[at : at + 32], () if at else chunk.markers)
            spent = time.process_time() - began
    assert sum(len(hop.values) and np.isfinite(hop.values).all() for hop in hops) > 50
    return recording.info.duration / spent


def main() -> None:
    times = race(rivals())
    print(f"100 coupling features of 1 s at 1 kHz ({hardware()})")
    for name, seconds in times.items():
        print(f"  {name:14}{seconds * 1e6:8.0f} µs {seconds / times['rtmon']:5.1f}")
    print("Times faster than real time, on one core")
    for case in (
        ("attention-cfc", "attention?baseline=0&block=1.5&duration=180", ELECTRODES, RATE),
        ("valence-determinism", "determinism?duration=180", STUDY_CAP, 512),
    ):
        print(f"  {case[0]:22}{times_real_time(*case):6.0f}")


if __name__ == "__main__":
    main()
