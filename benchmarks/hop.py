"""One whole hop, against recomputing the window with scipy.signal."""

import time
from collections.abc import Callable
from itertools import cycle

import numpy as np
from scipy import signal

from benchmarks.timing import hardware, race
from rtmon import Pipeline, Settings, StreamInfo
from rtmon.settings import STANDARD_BANDS

WINDOW, HOP = 2.0, 0.125


def hops_of_noise(channels: int, rate: int) -> list[np.ndarray]:
    samples = np.random.default_rng(0).normal(0, 10, (8 * rate, channels))
    return np.split(samples, round(8 / HOP))


def rtmon_hop(
    channels: int, rate: int, *features: str, window: float = WINDOW, repair: bool = False
) -> Callable:
    """Pushes one hop into a pipeline that is past its warm-up and its baseline.

    The rivals repair nothing, so by default it does not either.
    """
    info = StreamInfo(tuple(f"E{n}" for n in range(channels)), rate)
    pipeline = Pipeline(info, Settings(features=features, window=window, baseline=0, repair=repair))
    hops = cycle(hops_of_noise(channels, rate))
    for _ in range(round((2 * window + 6) / HOP)):
        (last,) = pipeline.push(next(hops))
    assert np.isfinite(last.values).all()
    return lambda: pipeline.push(next(hops))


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


def main() -> None:
    times = race(
        {
            "rtmon": rtmon_hop(19, 256, "z.power.*", "z.plv.*"),
            "with repair": rtmon_hop(19, 256, "z.power.*", "z.plv.*", repair=True),
            "scipy": scipy_hop(19, 256),
        }
    )
    print(f"Whole hop, 19 channels at 256 Hz ({hardware()})")
    for name, seconds in times.items():
        print(f"  {name:12}{seconds * 1e6:8.1f} µs")
    print(f"  {times['scipy'] / times['rtmon']:.0f} times faster")

    hop, woken = rtmon_hop(19, 256, "z.power.*", "z.plv.*"), []
    for _ in range(100):
        time.sleep(0.02)
        began = time.perf_counter()
        hop()
        woken.append(time.perf_counter() - began)
    print(f"  rtmon, just woken from a sleep: {np.median(woken) * 1e6:.0f} µs")


if __name__ == "__main__":
    main()
