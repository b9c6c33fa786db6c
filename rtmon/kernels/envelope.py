"""Band envelopes by complex FIR filters, and the Toeplitz solver that designs them."""

import math

import numpy as np

from rtmon.kernels import Floats, Ints, kernel
from rtmon.kernels.simd import LANES


@kernel
def remember(
    signal: Floats,
    n: int,
    passed: Floats,
    kept: Floats,
    after_mask: int,
    channels: Ints,
    at: int,
    ring: Floats,
    runs: Ints,
) -> None:
    """Append ``n`` samples of the tiled ``signal`` to ``ring``, (rows, length), at index ``at``.

    ``channels``, (rows,), gives each row's channel. ``runs``, (rows,), counts the samples since
    that channel's last fault, which is a 0 in ``passed``, (width,). A 0 in ``kept``, (width,), sets
    the count back to no more than ``after_mask``.
    """
    for row in range(channels.size):
        tile, lane = divmod(channels[row], LANES)
        runs[row] = runs[row] + n if passed[channels[row]] else 0
        if not kept[channels[row]]:
            runs[row] = min(runs[row], after_mask)
        to = at
        for t in range(n):
            ring[row, to] = signal[tile, t, lane]
            to = to + 1 if to + 1 < ring.shape[1] else 0


@kernel
def recall(ring: Floats, at: int, rows: Ints, stride: int, out: Floats) -> None:
    """Decimate the ``rows`` of ``ring``, (any, length), into ``out``, (rows, taps), newest first.

    Each value is the mean of ``stride`` samples, going back from index ``at``.
    """
    share = 1.0 / stride
    for i in range(rows.size):
        source, back = ring[rows[i]], at
        for tap in range(out.shape[1]):
            total = 0.0
            for _ in range(stride):
                back = (back if back else source.size) - 1
                total += source[back]
            out[i, tap] = total * share


@kernel
def amplitudes(
    recent: Floats, taps: Floats, rows: Ints, runs: Ints, least: int, out: Floats
) -> None:
    """Filter ``recent``, (rows, taps), by the complex ``taps``, (rows, taps, 2).

    ``out``, (rows,), receives the magnitudes in µV. ``out[i]`` is NaN unless ``runs[rows[i]]``, the
    samples since a fault, is at least ``least``.
    """
    for i in range(rows.size):
        real = imag = 0.0
        for tap in range(recent.shape[1]):
            real += taps[i, tap, 0] * recent[i, tap]
            imag += taps[i, tap, 1] * recent[i, tap]
        size = math.hypot(real, imag)
        out[i] = size if runs[rows[i]] >= least and math.isfinite(size) else np.nan


@kernel
def solve_toeplitz(column: Floats, right: Floats) -> Floats:
    """Levinson recursion: solve T x = ``right``, (size, sides), for a positive definite Toeplitz T.

    ``column``, (size,), is the first column of T.
    """
    size = column.size
    predictor, solution, error = np.zeros(size), np.zeros_like(right), column[0]
    predictor[0] = 1.0
    for order in range(size):
        if order:
            reflection = 0.0
            for k in range(order):
                reflection -= predictor[k] * column[order - k]
            reflection /= error
            for k in range(order // 2 + 1):
                first, last = predictor[k], predictor[order - k]
                predictor[k] = first + reflection * last
                predictor[order - k] = last + reflection * first
            error *= 1.0 - reflection * reflection
        for side in range(right.shape[1]):
            miss = right[order, side]
            for k in range(order):
                miss -= solution[k, side] * column[order - k]
            miss /= error
            for k in range(order + 1):
                solution[k, side] += miss * predictor[order - k]
    return solution
