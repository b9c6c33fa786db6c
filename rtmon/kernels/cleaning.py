"""High-pass, notch and re-reference filters, and the signal statistics for the quality rules."""

import numpy as np

from rtmon.kernels import Floats, inlined, kernel
from rtmon.kernels.simd import (
    LANES,
    Vector,
    aligned_zeros,
    fma,
    if_less,
    load,
    magnitude,
    splat,
    store,
)

TINY = 1e-30
"""Added to every filter's input, so that silence settles on a normal number, not a denormal."""

_ABSURD = 1e12  # µV; a larger value counts as a lost sample, as NaN does
_STILL = 0.1  # µV; movement within this is flat
_CLAMP = 200.0**2  # µV²; so that one spike does not look like noise for seconds

# Rows of `track`, (TRACKED, width). The first six describe the latest block.
LOST, PEAK, LOW, HIGH, FLAT_RUN, PINNED_RUN = range(6)
LEVEL, ANCHOR, STILL, PINNED, LOWEST, HIGHEST, NOISE, LINE = range(6, 14)
EXCLUDED = 14  # 1 where the user has excluded the channel
TRACKED = 15


def new_track(width: int) -> Floats:
    """The ``track`` of a stream that has not started."""
    track = aligned_zeros(TRACKED, width)
    track[LEVEL] = track[ANCHOR] = np.nan
    track[LOWEST], track[HIGHEST] = np.inf, -np.inf
    return track


@inlined
def _larger(a: Vector, b: Vector) -> Vector:
    """The maximum, ignoring NaN in ``b``."""
    return if_less(a, b, b, a)


@inlined
def _biquad(x: Vector, keep: Vector, sos: Floats, row: int, state: Floats, at: int) -> Vector:
    """One biquad step in transposed direct form II. SIMD lanes where ``keep`` is 0 are reset."""
    x = x + splat(TINY)
    y = fma(splat(sos[row, 0]), x, load(state, at))
    first = fma(splat(-sos[row, 3]), y, fma(splat(sos[row, 1]), x, load(state, at + LANES)))
    store(state, at, first * keep)
    store(state, at + LANES, fma(splat(-sos[row, 4]), y, splat(sos[row, 2]) * x) * keep)
    return y


@kernel
def filter_block(
    raw: Floats,
    n: int,
    sos: Floats,
    filters: int,
    notched: bool,
    smoothing: float,
    state: Floats,
    track: Floats,
    out: Floats,
) -> None:
    """Filter ``n`` rows of ``raw``, (rows, width), into the tiled ``out``, and update ``track``.

    ``sos`` is (sections, 5), each row (b0, b1, b2, a1, a2). The first ``filters`` rows are the
    high-pass and any notches. Then come any low-passes for measuring the peak, and last a high-pass
    for measuring noise. ``state`` is (tiles, sections, 2, LANES). ``smoothing`` is each sample's
    weight in the running noise powers. Unless ``notched``, the notches serve the measures only.

    A channel's DC level is subtracted at the start and after each gap, to avoid a transient.
    """
    width, sections = raw.shape[1], sos.shape[0]
    zero, one, absurd = splat(0.0), splat(1.0), splat(_ABSURD)
    for tile in range(out.shape[0]):
        lane = tile * LANES
        level = load(track, LEVEL * width + lane)
        noise, line = load(track, NOISE * width + lane), load(track, LINE * width + lane)
        lost, peak = zero, zero
        for t in range(n):
            x = load(raw, t * width + lane)
            size = magnitude(x)
            keep = if_less(size, absurd, one, zero)
            lost = lost + (one - keep)
            level = if_less(magnitude(level), absurd, level, x)
            level = if_less(size, absurd, level, splat(np.nan))
            at = tile * sections * 2 * LANES
            passed = _biquad(if_less(size, absurd, x - level, zero), keep, sos, 0, state, at)
            y = passed
            for row in range(1, filters):
                y = _biquad(y, keep, sos, row, state, at + row * 2 * LANES)
            store(out, (tile * out.shape[1] + t) * LANES, y if notched else passed)
            mains = fma(passed - y, passed - y, splat(TINY))
            for row in range(filters, sections - 1):
                y = _biquad(y, keep, sos, row, state, at + row * 2 * LANES)
            peak = _larger(peak, magnitude(y))
            fast = _biquad(y, keep, sos, sections - 1, state, at + (sections - 1) * 2 * LANES)
            power = fma(fast, fast, splat(TINY))
            power = if_less(power, splat(_CLAMP), power, splat(_CLAMP))
            mains = if_less(mains, splat(_CLAMP), mains, splat(_CLAMP))
            noise = fma(splat(smoothing), power - noise, noise)
            line = fma(splat(smoothing), mains - line, line)
        store(track, LEVEL * width + lane, level)
        store(track, NOISE * width + lane, noise)
        store(track, LINE * width + lane, line)
        store(track, LOST * width + lane, lost)
        store(track, PEAK * width + lane, peak)
    _watch_block(raw, n, track)


@inlined
def _watch_block(raw: Floats, n: int, track: Floats) -> None:
    """Track each channel's range, and its longest flat and clipped runs."""
    width = raw.shape[1]
    zero, one = splat(0.0), splat(1.0)
    for lane in range(0, width, LANES):
        anchor, still = load(track, ANCHOR * width + lane), load(track, STILL * width + lane)
        lowest, highest = load(track, LOWEST * width + lane), load(track, HIGHEST * width + lane)
        pinned = load(track, PINNED * width + lane)
        low, high, flat_run, pinned_run = splat(np.inf), splat(-np.inf), zero, zero
        for t in range(n):
            x = load(raw, t * width + lane)
            x = if_less(magnitude(x), splat(_ABSURD), x, splat(np.nan))
            moved = magnitude(x - anchor)
            still = if_less(moved, splat(_STILL), still + one, zero)
            anchor = if_less(moved, splat(_STILL), anchor, x)
            flat_run = _larger(flat_run, still)
            above, below = magnitude(x - lowest), magnitude(highest - x)
            pinned = if_less(if_less(above, below, above, below), splat(1e-9), pinned + one, zero)
            pinned_run = _larger(pinned_run, pinned)
            low, high = if_less(x, low, x, low), _larger(high, x)
            lowest, highest = if_less(x, lowest, x, lowest), _larger(highest, x)
        store(track, ANCHOR * width + lane, anchor)
        store(track, STILL * width + lane, still)
        store(track, PINNED * width + lane, pinned)
        store(track, LOWEST * width + lane, lowest)
        store(track, HIGHEST * width + lane, highest)
        store(track, LOW * width + lane, low)
        store(track, HIGH * width + lane, high)
        store(track, FLAT_RUN * width + lane, flat_run)
        store(track, PINNED_RUN * width + lane, pinned_run)


@kernel
def rereference(signal: Floats, n: int, weights: Floats) -> None:
    """Subtract the mean under ``weights``, (width,), from ``n`` rows of the tiled ``signal``."""
    total = weights.sum()
    if total == 0.0:
        return
    for t in range(n):
        mean = 0.0
        for channel in range(weights.size):
            mean += weights[channel] * signal[channel // LANES, t, channel % LANES]
        for tile in range(signal.shape[0]):
            at = (tile * signal.shape[1] + t) * LANES
            store(signal, at, load(signal, at) - splat(mean / total))
