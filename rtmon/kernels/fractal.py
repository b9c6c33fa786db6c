"""Fractal dimensions and detrended fluctuation analysis (DFA).

Each takes ``x``, (samples,), and measures its clean ``runs``.
"""

import math

import numpy as np

from rtmon.kernels import Floats, Ints, kernel, summing
from rtmon.kernels.runs import covariance, mean

_LEAST_BOX, _BOX_GROWTH = 4, 1.2


@kernel
def _slope(u: Floats, v: Floats) -> float:
    su = sv = suu = suv = 0.0
    for i in range(u.size):
        su, sv, suu, suv = su + u[i], sv + v[i], suu + u[i] * u[i], suv + u[i] * v[i]
    return (u.size * suv - su * sv) / (u.size * suu - su * su)


@kernel
def higuchi(x: Floats, kmax: int, runs: Ints) -> float:
    """Higuchi's (1988) fractal dimension, over lags of 1 to ``kmax`` samples."""
    u, v = np.empty(kmax), np.empty(kmax)
    for k in range(1, kmax + 1):
        # Sums for many multiples of k lie side by side, so that the inner loop is a long one.
        sums, counts = np.zeros(k * (512 // k + 1)), np.zeros(k)
        for r in range(len(runs)):
            start, end = runs[r, 0], runs[r, 1]
            if end - start < 2 * kmax + 1:
                continue
            for base in range(start + k, end, sums.size):
                later, earlier = x[base : min(base + sums.size, end)], x[base - k :]
                for i in range(later.size):
                    sums[i] += abs(later[i] - earlier[i])
            for m in range(k):
                counts[m] += (end - start - 1 - m) // k
        length = 0.0
        for m in range(k):
            length += sums[m::k].sum() / counts[m]
        if not length > 0.0:
            return np.nan
        u[k - 1], v[k - 1] = -math.log(k), math.log(length / k**3)
    return _slope(u, v)


@kernel
def petrosian(x: Floats, runs: Ints) -> float:
    """Petrosian's (1995) fractal dimension, from the sign changes of the first difference.

    The dimension depends on the length, so the runs' rate of changes is applied to all of ``x``.
    """
    changes = chances = 0
    for r in range(len(runs)):
        part = x[runs[r, 0] : runs[r, 1]]
        for i in range(part.size - 2):
            changes += (part[i + 2] < part[i + 1]) != (part[i + 1] < part[i])
        chances += max(part.size - 2, 0)
    if chances == 0:
        return np.nan
    n = x.size
    return math.log(n) / (math.log(n) + math.log(n / (n + 0.4 * changes * (n - 2) / chances)))


@summing
def katz(x: Floats, planar: bool, runs: Ints) -> float:
    """Katz's (1988) fractal dimension, log n / log(n·d/L), for n steps, length L and extent d.

    Distance is in amplitude alone or, if ``planar``, in the plane of sample number and standardised
    amplitude. The runs' mean step is applied to all of ``x``.
    """
    if x.size < 3 or len(runs) == 0:
        return np.nan
    tick = covariance(x, x, runs) if planar else 0.0  # one sample of time, squared, in x's units
    first, length, reach, steps = runs[0, 0], 0.0, 0.0, 0
    for r in range(len(runs)):
        part, offset = x[runs[r, 0] : runs[r, 1]], runs[r, 0] - first
        for i in range(part.size - 1):
            length += math.sqrt(tick + (part[i + 1] - part[i]) ** 2)
        for i in range(part.size):
            reach = max(reach, tick * (offset + i) ** 2 + (part[i] - x[first]) ** 2)
        steps += part.size - 1
    if planar:
        reach *= ((x.size - 1) / (runs[-1, 1] - 1 - first)) ** 2
    extent = math.log(math.sqrt(reach) * steps / length)
    return math.log(x.size - 1) / extent if extent > 0 else np.nan


@summing
def _fluctuation(walk: Floats, box: int, runs: Ints) -> float:
    """The mean squared residual of a linear fit in each whole box within the runs."""
    total, boxes, middle = 0.0, 0, (box - 1) / 2
    per_box, per_spread = 1 / box, 12 / (box * (box * box - 1.0))
    for r in range(len(runs)):
        for start in range(runs[r, 0], runs[r, 1] - box + 1, box):
            base, origin = np.uint64(start), walk[start]
            level = tilt = squares = 0.0
            for i in range(box):
                y = walk[base + np.uint64(i)] - origin
                level += y
                tilt += y * (i - middle)
                squares += y * y
            total += squares - level * level * per_box - tilt * tilt * per_spread
            boxes += 1
    return total / (boxes * box)


@kernel
def dfa(x: Floats, longest: float, runs: Ints) -> float:
    """The exponent of detrended fluctuation analysis (Peng et al. 1994), with linear trends.

    Boxes do not overlap, and grow by 20% from 4 to ``longest`` samples. NaN with under three sizes.
    """
    walk, level = np.empty(x.size), mean(x, runs)
    for r in range(len(runs)):
        position = 0.0
        for i in range(runs[r, 0], runs[r, 1]):
            position += x[i] - level
            walk[i] = position
    u, v = np.empty(128), np.empty(128)
    count = last = 0
    for step in range(u.size):
        size = _LEAST_BOX * _BOX_GROWTH**step
        if size > longest:
            break
        if int(size) > last:
            last = int(size)
            square = _fluctuation(walk, last, runs)
            if square > 0:
                u[count], v[count] = math.log(last), 0.5 * math.log(square)
                count += 1
    return _slope(u[:count], v[:count]) if count >= 3 else np.nan
