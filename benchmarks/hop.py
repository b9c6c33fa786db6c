"""One hop beside NumPy and SciPy as an expert would write them, back to back and after a sleep.

Before a rival is timed, its numbers are checked against rtmon's.
"""

from collections.abc import Callable
from itertools import cycle

import numpy as np
from scipy import signal

from benchmarks.rivals import RfftPower, SosfiltHop
from benchmarks.timing import hardware, race, race_after_sleep
from rtmon import Pipeline, Settings, StreamInfo
from rtmon.settings import STANDARD_BANDS

WINDOW, HOP = 2.0, 0.125
POWER, WHOLE = ("power.*",), ("z.power.*", "z.plv.*")


def hops_of_noise(channels: int, rate: int) -> list[np.ndarray]:
    samples = np.random.default_rng(0).normal(0, 10, (8 * rate, channels))
    return np.split(samples, round(8 / HOP))


def make_pipeline(
    channels: int, rate: int, *features: str, window: float = WINDOW, repair: bool = False
) -> Pipeline:
    info = StreamInfo(tuple(f"E{n}" for n in range(channels)), rate)
    return Pipeline(info, Settings(features=features, window=window, baseline=0, repair=repair))


def rtmon_hop(
    channels: int, rate: int, *features: str, window: float = WINDOW, repair: bool = False
) -> Callable:
    """Pushes one hop into a pipeline that is past its warm-up and its baseline.

    The rivals repair nothing, so by default it does not either.
    """
    pipeline = make_pipeline(channels, rate, *features, window=window, repair=repair)
    hops = cycle(hops_of_noise(channels, rate))
    for _ in range(round((2 * window + 6) / HOP)):
        (last,) = pipeline.push(next(hops))
    assert np.isfinite(last.values).all()
    return lambda: pipeline.push(next(hops))


def rfft_hop(channels: int, rate: int) -> Callable:
    """Its bands have other edges than rtmon's filters, so the check is on a tone in each band."""
    rival, pipeline = RfftPower(channels, rate, WINDOW), make_pipeline(channels, rate, *POWER)
    hertz = np.sqrt(np.prod(list(STANDARD_BANDS.values()), axis=1))
    tones = np.sin(2 * np.pi * np.outer(np.arange(10 * rate) / rate, np.round(hertz)))
    amplitudes = np.random.default_rng(0).uniform(5, 15, (len(hertz), channels))
    for samples in np.split(tones @ amplitudes, round(10 / HOP)):
        theirs, (ours,) = rival(samples), pipeline.push(samples)
    np.testing.assert_allclose(theirs, ours.values, rtol=0.05)
    print(f"  rfft's powers are within {np.abs(theirs / ours.values - 1).max():.1%} of rtmon's")
    hops = cycle(hops_of_noise(channels, rate))
    return lambda: rival(next(hops))


def sosfilt_hop(channels: int, rate: int) -> Callable:
    """It has rtmon's filters and is given rtmon's baseline, so only rounding may differ."""
    rival, pipeline = SosfiltHop(channels, rate, WINDOW, HOP), make_pipeline(channels, rate, *WHOLE)
    for samples in hops_of_noise(channels, rate) * 4:  # Until their different starts have faded.
        rival(samples)
        pipeline.push(samples)
    (norms,) = pipeline.baseline().norms
    rival.mean, deviation, _ = np.array([norms.features[name] for name in pipeline.names]).T.copy()
    rival.scale = 1 / deviation
    hops = cycle(hops_of_noise(channels, rate))
    samples = next(hops)
    theirs, (ours,) = rival(samples), pipeline.push(samples)
    np.testing.assert_allclose(theirs, ours.values, rtol=0, atol=1e-8, equal_nan=False)
    print(f"  sosfilt's z-scores are within {np.abs(theirs - ours.values).max():.0e} of rtmon's")
    return lambda: rival(next(hops))


def scipy_hop(channels: int, rate: int) -> Callable:
    """The same work as people write it: filters designed once, then every window from scratch."""
    cleaning = np.vstack(
        [signal.butter(2, 0.5, "high", fs=rate, output="sos")]
        + [np.concatenate(signal.iirnotch(hertz, 30, fs=rate)) for hertz in (50, 60)]
    )
    bands = [signal.butter(4, b, "band", fs=rate, output="sos") for b in STANDARD_BANDS.values()]
    window = np.vstack(hops_of_noise(channels, rate))[: round(WINDOW * rate)].T.copy()
    pairs = np.triu_indices(channels, 1)

    def hop() -> np.ndarray:
        cleaned = signal.sosfiltfilt(cleaning, window)
        values = []
        for sos in bands:
            analytic = signal.hilbert(signal.sosfiltfilt(sos, cleaned))
            amplitude = np.abs(analytic)
            phasors = analytic / amplitude
            plv = np.abs(phasors @ phasors.conj().T)[pairs] / window.shape[1]
            values += [np.log(np.mean(amplitude**2, axis=1) / 2), np.arctanh(plv)]
        return (np.concatenate(values) - 0.5) / 2.0

    return hop


def show(features: tuple[str, ...], rivals: dict[str, Callable], target: float) -> None:
    """Race the ``rivals``. The first is the strongest, and should take ``target`` times ours."""
    runners = {
        "rtmon, repair off": rtmon_hop(19, 256, *features),
        "rtmon, repair on": rtmon_hop(19, 256, *features, repair=True),
    } | rivals
    busy, live = race(runners, rounds=45, seconds=0.02), race_after_sleep(runners, HOP)
    print(f"  {'':24}{'back to back, CPU':>20}{'after a sleep, wall':>24}")
    for name in runners:
        print(f"  {name:24}{busy[name] * 1e6:17.1f} µs{live[name] * 1e6:21.0f} µs")
    for name in rivals:
        ratios = [times[name] / times["rtmon, repair off"] for times in (busy, live)]
        note = f"  (target {target:g}, back to back)" if name == next(iter(rivals)) else ""
        print(f"  {name + ' / rtmon':24}{ratios[0]:17.1f}   {ratios[1]:21.1f}{note}")


def main() -> None:
    print(f"Five band powers, 19 channels at 256 Hz ({hardware()})")
    show(POWER, {"rfft": rfft_hop(19, 256)}, target=3)
    print("Whole hop: cleaning, five bands, all-pairs PLV and z-scores")
    show(WHOLE, {"sosfilt": sosfilt_hop(19, 256), "recomputing": scipy_hop(19, 256)}, target=10)


if __name__ == "__main__":
    main()
