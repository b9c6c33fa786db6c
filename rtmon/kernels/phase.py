"""Phase locking between pairs of channels (Lachaux et al. 1999)."""

import math

import numpy as np
from numpy.typing import NDArray

from rtmon.kernels import Floats, Ints, kernel
from rtmon.kernels.quality import USABLE
from rtmon.kernels.simd import LANES, fma, load, root, splat, store


@kernel
def sum_phase_differences(
    analytic: Floats,
    n: int,
    weights: Floats,
    wanted: Ints,
    phasors: Floats,
    pairings: Ints,
    sums: Floats,
) -> None:
    """Sum exp(i(φa − φb)) over ``n`` samples, for a channel a against a tile of channels b.

    The ``wanted`` tasks of ``analytic``, (tasks, rows, 2, LANES), are scaled to unit length in
    ``phasors``, of the same shape. A row of ``pairings`` is (a's task, a, b's task).
    ``sums``, (pairings, 3, LANES), receives the real part, the imaginary part and the number of
    samples for which ``weights``, (tasks, LANES), is 1 in both channels.
    """
    stride = analytic.shape[1] * 2 * LANES
    for task in wanted:
        for at in range(task * stride, task * stride + n * 2 * LANES, 2 * LANES):
            real, imag = load(analytic, at), load(analytic, at + LANES)
            scale = splat(1.0) / root(fma(real, real, fma(imag, imag, splat(1e-200))))
            store(phasors, at, real * scale)
            store(phasors, at + LANES, imag * scale)
    for row in range(pairings.shape[0]):
        task, channel = pairings[row, 0], pairings[row, 1]
        lane, others = channel & (LANES - 1), pairings[row, 2] * stride
        rr = ii = ir = ri = splat(0.0)
        for t in range(n):
            a_real, a_imag = splat(phasors[task, t, 0, lane]), splat(phasors[task, t, 1, lane])
            at = others + t * 2 * LANES
            b_real, b_imag = load(phasors, at), load(phasors, at + LANES)
            rr, ii = fma(a_real, b_real, rr), fma(a_imag, b_imag, ii)
            ir, ri = fma(a_imag, b_real, ir), fma(a_real, b_imag, ri)
        store(sums, row * 3 * LANES, rr + ii)
        store(sums, (row * 3 + 1) * LANES, ir - ri)
        count = load(weights, pairings[row, 2] * LANES) * splat(n * weights[task, lane])
        store(sums, (row * 3 + 2) * LANES, count)


@kernel
def read_plv(
    sums: Floats, fewest: float, states: NDArray[np.int8], plan: Ints, out: Floats
) -> None:
    """Write phase-locking values, 0 to 1, into ``out``, (features,).

    A row of ``plan`` is (a, b, index of the real part in ``sums``). ``sums`` is the flattened
    window total of `sum_phase_differences`. A value is NaN if it has under ``fewest`` samples, or
    if one of its ``states``, (channels,), is not usable.
    """
    for i in range(out.size):
        at = plan[i, 2]
        if max(states[plan[i, 0]], states[plan[i, 1]]) > USABLE or sums[at + 2 * LANES] < fewest:
            out[i] = np.nan
        else:
            length = math.sqrt(sums[at] ** 2 + sums[at + LANES] ** 2)
            out[i] = min(1.0, length / sums[at + 2 * LANES])
