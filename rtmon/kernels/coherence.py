"""Coherence, its imaginary part and the weighted phase lag index, from analytic signals."""

import math

import numpy as np
from numpy.typing import NDArray

from rtmon.kernels import Floats, Ints, kernel
from rtmon.kernels.quality import USABLE
from rtmon.kernels.simd import LANES, fma, load, magnitude, splat, store

COHERENCE, IMAGINARY, WPLI = range(3)
REAL, IMAG, IMAG_SIZE, POWER_A, POWER_B, SAMPLES = range(6)
SUMS = 6

_ROUNDING = 1e-9  # of the cross-spectrum's scale, so that identical channels give a wPLI of 0


@kernel
def sum_cross_spectra(
    analytic: Floats, n: int, weights: Floats, pairings: Ints, sums: Floats
) -> None:
    """Sum the cross-spectrum a·conj(b) over a block, for a channel a against a tile of channels b.

    ``analytic``, (tasks, rows, 2, LANES), holds ``n`` samples. They count only where ``weights``,
    (tasks, LANES), is 1 for both channels. A row of ``pairings`` is (a's task, a, b's task).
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
        both = load(weights, pairings[row, 2] * LANES) * splat(weights[task, lane])
        first = row * SUMS * LANES
        store(sums, first + SAMPLES * LANES, splat(float(n)) * both)
        store(sums, first + REAL * LANES, real * both)
        store(sums, first + IMAG * LANES, imag * both)
        store(sums, first + IMAG_SIZE * LANES, size * both)
        store(sums, first + POWER_A * LANES, own * both)
        store(sums, first + POWER_B * LANES, other * both)


@kernel
def read_coherence(
    sums: Floats, fewest: float, states: NDArray[np.int8], plan: Ints, out: Floats
) -> None:
    """Write coherence, imaginary coherence or wPLI, each 0 to 1, into ``out``, (features,).

    A row of ``plan`` is (a, b, index of REAL in ``sums``, measure). ``sums`` is the flattened
    window total of `sum_cross_spectra`. A value is NaN if it has under ``fewest`` samples, or if
    one of its ``states``, (channels,), is not usable.
    """
    for i in range(out.size):
        at, measure = plan[i, 2], plan[i, 3]
        real, imag = sums[at], abs(sums[at + IMAG * LANES])
        powers = sums[at + POWER_A * LANES] * sums[at + POWER_B * LANES]
        enough = sums[at + SAMPLES * LANES] >= fewest and powers > 0.0
        if max(states[plan[i, 0]], states[plan[i, 1]]) > USABLE or not enough:
            out[i] = np.nan
        elif measure == COHERENCE:
            out[i] = min(1.0, (real * real + imag * imag) / powers)
        elif measure == IMAGINARY:
            out[i] = min(1.0, imag / math.sqrt(powers))
        else:
            out[i] = imag / (sums[at + IMAG_SIZE * LANES] + _ROUNDING * math.sqrt(powers))
