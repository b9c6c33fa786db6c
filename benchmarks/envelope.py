"""The envelope beside a plain complex FIR on real recordings: python benchmarks/envelope.py DATA.

Each is correlated with the zero-phase envelope of as long before as the delay, at the same hops,
all after the baseline. No constant of the filter was chosen on these people or recordings.
"""

import sys
import time
from pathlib import Path

import numpy as np
from scipy.signal import fftconvolve

from rtmon import Pipeline, Settings, StreamInfo, open_file

BAND, DELAYS, BASELINE, HOP = (8.0, 12.0), (0.0, 0.1, 0.2), 60.0, 0.02
EDGE = 2.0  # seconds at the end, where the zero-phase envelope is not known
REST = [f"arithmetic/Subject{number:02}_1.edf" for number in range(10)]
SETS = {
    "arithmetic rest, O2": [(file, "O2") for file in REST],
    "GAMEEMO (EPOC), O2": [(f"gameemo/S13G{n}AllRawChannels.csv", "O2") for n in range(1, 5)],
}


def ideal(count: int, rate: float) -> np.ndarray:
    """The response that gives the band's analytic signal, at the frequencies of an FFT."""
    hertz = np.fft.fftfreq(count, 1 / rate)
    return 2.0 * ((hertz >= BAND[0]) & (hertz <= BAND[1]))


def plain_fir(signal: np.ndarray, rate: float, delay: float) -> np.ndarray:
    """Smetanin et al. 2020: the delayed ideal response by least squares, with 1 s of taps."""
    taps = np.roll(np.fft.ifft(ideal(round(4 * rate), rate)), round(delay * rate))[: round(rate)]
    return np.abs(fftconvolve(signal - signal.mean(), taps)[: len(signal)])


def through_pipeline(signal: np.ndarray, rate: float, delay: float, baseline: float) -> np.ndarray:
    """The envelope at each hop's last sample, and NaN elsewhere."""
    settings = Settings(
        features=("envelope.alpha.O2",),
        bands={"alpha": BAND},
        hop=HOP,
        baseline=baseline,
        parameters={"envelope_delay": delay},
    )
    values = np.full(len(signal), np.nan)
    for hop in Pipeline(StreamInfo(("O2",), rate), settings).push(signal[:, None]):
        values[hop.sample - 1] = hop.values[0]
    return values


def read(path: Path, channel: str) -> tuple[np.ndarray, float]:
    recording = open_file(path, rate=128 if path.suffix == ".csv" else None)
    column, rate = recording.info.channels.index(channel), recording.info.rate
    signal = np.concatenate([chunk.samples[:, column] for chunk in recording.chunks()])
    return signal[: -round(2 * rate)].astype(float), rate  # Some recordings end flat.


def compare(signal: np.ndarray, rate: float, delay: float) -> np.ndarray:
    """For the plain, general and fitted filters: r at ``delay``, and the lag of the best r."""
    truth = np.abs(np.fft.ifft(np.fft.fft(signal) * ideal(len(signal), rate)))
    ours = [through_pipeline(signal, rate, delay, baseline) for baseline in (0.0, BASELINE)]
    at = np.flatnonzero(np.isfinite(ours[1][: -round(EDGE * rate)]))
    at = at[at >= BASELINE * rate]
    scores = []
    for envelope in (plain_fir(signal, rate, delay), *ours):
        by_lag = [np.corrcoef(envelope[at], truth[at - k])[0, 1] for k in range(round(0.4 * rate))]
        scores.append((by_lag[round(delay * rate)], np.argmax(by_lag) / rate))
    return np.array(scores)


def hop_times(features: str) -> np.ndarray:
    """Each hop's processor time in ms, through a baseline and beyond, on 19 channels at 500 Hz."""
    info = StreamInfo(tuple(f"E{number}" for number in range(19)), 500)
    pipeline, times = Pipeline(info, Settings(features=(features,), hop=0.1)), []
    pipeline.warm_up()
    for block in np.random.default_rng(0).normal(0, 10, (900, 50, 19)):
        start = time.thread_time()
        pipeline.push(block)
        times.append(time.thread_time() - start)
    return 1000 * np.array(times)


def main(folder: Path) -> None:
    for title, members in SETS.items():
        signals = [read(folder / file, channel) for file, channel in members]
        print(f"{title}: median r of {len(signals)} (lag of the best r, in s)")
        print(f"{'delay':>6}{'plain FIR':>16}{'general':>16}{'fitted':>16}  fitted beats plain")
        for delay in DELAYS:
            scores = np.array([compare(*signal, delay) for signal in signals])
            cells = "".join(f"{r:8.3f} ({lag:.3f})" for r, lag in np.median(scores, axis=0))
            wins = np.count_nonzero(scores[:, 2, 0] > scores[:, 0, 0])
            print(f"{delay:6.1f}{cells}  in {wins}")
    for features in ("power.*", "envelope.*"):
        times = hop_times(features)
        print(f"{features}: median hop {np.median(times):.3f} ms, longest {times.max():.3f} ms")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
