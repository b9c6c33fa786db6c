"""Coherence, its imaginary part and the weighted phase lag index, from analytic signals."""

import math

import numpy as np
from numpy.typing import NDArray

from rtmon.kernels import Floats, Ints, kernel
from rtmon.kernels.quality import USABLE
from rtmon.kernels.simd import LANES, fma, load, magnitude, splat, store

COHERENCE, IMAGINARY, WPLI = range(3)
REAL, IMAG, IMAG_SIZE, POWER_A, POWER_B = range(5)
SUMS = 5

_ROUNDING = 1e-9  # of the cross-spectrum's scale, so that identical channels give a wPLI of 0


@kernel
def sum_cross_spectra(analytic: Floats, n: int, used: Floats, pairings: Ints, sums: Floats) -> None:
    """Sum the cross-spectrum a·conj(b) over a block, for a channel a against a tile of channels b.

    ``analytic``, (tasks, rows, 2, LANES), holds ``n`` samples. They count only where ``used``,
    (width,), is 1 for both channels. A row of ``pairings`` is (a's task, a, b's task, b's tile).
    ``sums``, (pairings, SUMS, LANES), receives µV².
    """
    stride = analytic.shape[1] * 2 * LANES
    for row in range(pairings.shape[0]):
        task, a, at = pairings[row, 0], pairings[row, 1], pairings[row, 2] * stride
        lane = a & (LANES - 1)
        real = imag = size = own = other = splat(0.0)
        for t in range(n):
            ar, ai = splat(analytic[task, t, 0, lane]), splat(analytic[task, t, 1, lane])
            br, bi = load(analytic, at), load(analytic, at + LANES)
            lagged = ai * br - ar * bi
            real, imag = real + fma(ar, br, ai * bi), imag + lagged
            size = size + magnitude(lagged)
            own, other = own + fma(ar, ar, ai * ai), other + fma(br, br, bi * bi)
            at += 2 * LANES
        both, first = load(used, pairings[row, 3] * LANES) * splat(used[a]), row * SUMS * LANES
        store(sums, first + REAL * LANES, real * both)
        store(sums, first + IMAG * LANES, imag * both)
        store(sums, first + IMAG_SIZE * LANES, size * both)
        store(sums, first + POWER_A * LANES, own * both)
        store(sums, first + POWER_B * LANES, other * both)


@kernel
def read_coherence(sums: Floats, states: NDArray[np.int8], plan: Ints, out: Floats) -> None:
    """Write coherence, imaginary coherence or wPLI, each 0 to 1, into ``out``, (features,).

    A row of ``plan`` is (a, b, index of REAL in ``sums``, measure). ``sums`` is the flattened
    window total of `sum_cross_spectra`. ``states``, (channels,), gives NaN where not usable.
    """
    for i in range(out.size):
        at, measure = plan[i, 2], plan[i, 3]
        real, imag = sums[at], abs(sums[at + IMAG * LANES])
        powers = sums[at + POWER_A * LANES] * sums[at + POWER_B * LANES]
        if max(states[plan[i, 0]], states[plan[i, 1]]) > USABLE or not powers > 0.0:
            out[i] = np.nan
        elif measure == COHERENCE:
            out[i] = min(1.0, (real * real + imag * imag) / powers)
        elif measure == IMAGINARY:
            out[i] = min(1.0, imag / math.sqrt(powers))
        else:
            out[i] = imag / (sums[at + IMAG_SIZE * LANES] + _ROUNDING * math.sqrt(powers))
