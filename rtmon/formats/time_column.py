"""Time columns: recognising one, and estimating the sampling rate from it."""

import re
from dataclasses import dataclass

import numpy as np

from rtmon.stream import Floats

ROWS = 4096
"""How many of a file's first rows are used to estimate its clock."""

_USUAL_RATES = (100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 600, 1000, 1024, 1200, 2048)
_SECONDS_IN = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}
_NAME = re.compile(
    r"(?:t|(?:lsl|unix|date|elapsed)?[ _]?time(?:[ _]?stamp)?s?|seconds)"
    r"(?::[\d.]+ ?hz|[ _:]+(\w+))?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Clock:
    """Sampling clock, as estimated from a time column."""

    rate: float
    scale: float
    """Seconds in the column's unit."""
    exact: bool
    """True if times come from counting samples, so that any longer step is a gap."""


def is_time(label: str) -> bool:
    """Whether ``label`` names a column of times."""
    match = _NAME.fullmatch(label)
    return match is not None and (match[1] or "s").lower() in _SECONDS_IN


def _scale(label: str, unit: str, times: Floats) -> float | None:
    match = _NAME.fullmatch(label)
    if stated := _SECONDS_IN.get(unit.lower()) or _SECONDS_IN.get(
        ((match and match[1]) or "").lower()
    ):
        return stated
    for scale in (1.0, 1e-3, 1e-6, 1e-9):
        if 3e8 < times[0] * scale < 5e9:  # Unix time
            return scale
    # Steps this long could be milliseconds or sample numbers.
    return 1.0 if np.median(np.diff(times)) < 0.15 else None


def _round_rate(rate: float, error: float) -> float:
    """The roundest number within ``error`` of ``rate``."""
    usual = min(_USUAL_RATES, key=lambda usual: abs(usual - rate))
    options = [usual, *(round(rate, digits) for digits in range(7))]
    return float(next((o for o in options if abs(o - rate) <= error), rate))


def from_times(times: Floats, *, label: str = "", unit: str = "") -> Clock | None:
    """Estimate the clock from the first `ROWS` ``times``, or None if they show no steady rate."""
    segments = np.split(times, np.flatnonzero(~(np.abs(times) < 1e20)))
    times = max(segments, key=len)
    times = times[np.abs(times) < 1e20]
    if len(times) < 3:
        return None
    scale = _scale(label, unit, times)
    if scale is None:
        return None
    seconds = (times - times[0]) * scale
    steps = np.diff(seconds)
    typical = np.median(steps)
    single = np.abs(steps - typical) < 0.45 * typical
    if typical > 1e-9 and (single | (steps > 1.5 * typical)).all() and single.mean() > 0.9:
        period = steps[single].mean()
        counted = np.concatenate([[0], np.cumsum(np.rint(steps / period))])
        period = seconds[-1] / counted[-1]
        jitter = np.abs(seconds - counted * period).max()
        if jitter < 0.3 * period:
            # Stamps from a computer's clock are off by the drift of the amplifier's.
            drift = 0.01 if abs(times[0] * scale) > 3e8 else 1e-9
            error = max(drift, 2 * jitter / seconds[-1]) / period
            return Clock(_round_rate(1 / period, error), scale, exact=True)
    # Rounded or bunched stamps: compare the moments at which they change.
    ticks = np.flatnonzero(steps > 0) + 1
    if len(ticks) < 2:
        return None
    lag = max(1, len(ticks) // 8)
    spans = seconds[ticks[lag:]] - seconds[ticks[:-lag]]
    if not (spans > 1e-9).all():
        return None
    rate = float(np.median((ticks[lag:] - ticks[:-lag]) / spans))
    return Clock(_round_rate(rate, 0.011 * rate), scale, exact=False)


def rises_evenly(values: Floats) -> bool:
    """Whether an unnamed column rises so evenly that it must be a time or an index."""
    if len(values) < 16 or not (np.abs(values) < 1e20).all():
        return False
    steps = np.diff(values)
    typical = np.median(steps)
    return bool((steps > 0).all() and np.mean(np.abs(steps - typical) < 0.45 * typical) > 0.9)
