"""The EMD features of 19 channels: their cost, and what they do to the hops beside them."""

import hashlib
import sys
import threading
import time
from itertools import cycle

import numpy as np

from benchmarks.timing import hardware, race
from rtmon import Pipeline, Settings, StreamInfo

RATE, SECONDS, UPDATE, HOP = 256, 180, 5, 0.125
CAP = "Fp1 Fp2 F3 F4 F7 F8 T7 T8 C3 C4 P7 P8 P3 P4 O1 O2 Fz Cz Pz"
INFO = StreamInfo(tuple(CAP.split()), RATE)

BANDS = ("delta", "theta", "alpha", "beta", "gamma")
ONE_CHANNEL = (
    *("hht_power", "hht_maxpower", "hht_relpower", "emd_entropy", "emd_frequency"),
    *("higuchi.imf*", "petrosian.imf*", *(f"dfa.{band}" for band in BANDS)),
)
THESIS = (*ONE_CHANNEL, *(f"laterality.{name}" for name in ONE_CHANNEL), "hht_*", "fold.hht_*power")
FRACTAL = ("higuchi", "petrosian", "katz", "dfa")
EVERYTHING = (*THESIS, *FRACTAL, *(f"{name}.*.*" for name in FRACTAL))


def eeg_like(seconds: float, channels: int) -> np.ndarray:
    """(samples, channels) of 1/f noise with an alpha peak, 15 µV rms."""
    count = round(seconds * RATE)
    hertz = np.fft.rfftfreq(count, 1 / RATE)
    shape = np.maximum(hertz, 0.5) ** -0.5 + np.exp(-((hertz - 10) ** 2) / 2)
    white = np.random.default_rng(0).normal(size=(channels, count))
    signal = np.fft.irfft(np.fft.rfft(white) * shape, count)
    return np.ascontiguousarray(15 * signal.T / signal.std())


def cost() -> None:
    samples, updates = eeg_like(SECONDS + 4 * UPDATE, len(INFO.channels)), {}
    for title, features in (
        ("higuchi.imf3.P8", ("higuchi.imf3.P8",)),
        ("the thesis's features", THESIS),
        ("and every other form", EVERYTHING),
    ):
        pipeline = Pipeline(INFO, Settings(features=features, window=SECONDS, hop=UPDATE))
        assert np.isfinite(pipeline.push(samples)[-1].values).mean() > 0.7
        chunks = cycle(np.split(samples, len(samples) // (UPDATE * RATE)))
        updates[f"{title} ({len(pipeline.names)})"] = lambda p=pipeline, c=chunks: p.push(next(c))
    print(f"A {SECONDS} s window of 19 channels every {UPDATE} s ({hardware()})")
    for title, seconds in race(updates, rounds=5).items():
        print(f"  {title:30}{seconds * 1e3:7.0f} ms {seconds / UPDATE:6.1%} of a core")


def latency(rounds: int = 12) -> None:
    """Hops come every 10 ms, so that many fall within each of the worker's jobs.

    The control is a thread that computes and never takes the GIL: what it costs a hop is the
    operating system's doing.
    """
    sys.setswitchinterval(0.0005)  # as a live run does
    results = []
    slow = Pipeline(
        INFO,
        Settings(features=THESIS, window=SECONDS, hop=UPDATE),
        on_result=lambda: results.append(True),
    )
    quick = Pipeline(INFO, Settings(features=("z.power.*", "z.plv.*"), hop=HOP, baseline=10))
    slow.warm_up()
    samples = eeg_like(SECONDS + 4 * UPDATE, len(INFO.channels))
    slow.push(samples)
    while len(results) + slow.skipped < len(samples) // (UPDATE * RATE):
        time.sleep(0.05)
    quick.push(samples)
    updates = cycle(np.split(samples, len(samples) // (UPDATE * RATE)))
    hops = cycle(np.split(samples, round(len(samples) / (HOP * RATE))))

    def hop() -> tuple[float, float]:
        due = time.perf_counter() + 0.01
        time.sleep(0.01)
        woken = time.perf_counter()
        quick.push(next(hops))
        done = time.perf_counter()
        return done - woken, done - due

    times: dict[str, list[tuple[float, float]]] = {"idle": [], "busy": [], "control": []}
    for _ in range(rounds):
        results.clear()
        slow.push(next(updates))
        while not results:
            times["busy"].append(hop())
        assert np.isfinite(slow.collect()[-1].values).mean() > 0.5
        while len(times["idle"]) < len(times["busy"]):
            times["idle"].append(hop())
        control = threading.Thread(target=hashlib.pbkdf2_hmac, args=("sha256", b"", b"", 3 << 20))
        control.start()
        while control.is_alive():
            times["control"].append(hop())
    slow.close()
    print(f"Wall-clock µs of {len(times['busy'])} hops: worker idle, worker busy, control")
    for column, title in enumerate(("in push", "from when it was due")):
        for percent in (50, 95, 99):
            row = [np.percentile(each, percent, axis=0)[column] for each in times.values()]
            cells = "".join(f"{value * 1e6:8.0f} ({value / row[0]:5.2f}x)" for value in row)
            print(f"  {title:21}{percent}%{cells}")


if __name__ == "__main__":
    cost()
    latency()
