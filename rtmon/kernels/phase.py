"""Phase locking between pairs of channels (Lachaux et al. 1999)."""

import numpy as np
from numpy.typing import NDArray

from rtmon.kernels import Floats, Ints, kernel
from rtmon.kernels.quality import USABLE
from rtmon.kernels.simd import LANES, fma, if_less, load, root, rough_inverse_root, splat, store

_SILENCE = 1e-36  # µV²; keeps a silenced sample's phasor at 0, within single precision's range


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
            power = fma(real, real, fma(imag, imag, splat(_SILENCE)))
            scale = rough_inverse_root(power)
            # Two terms of the binomial series of 1/√(1 + error) restore double precision.
            error = fma(power * scale, scale, splat(-1.0))
            scale = fma(scale * error, fma(error, splat(0.375), splat(-0.5)), scale)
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
    sums: Floats,
    fewest: float,
    states: NDArray[np.int8],
    plan: NDArray[np.uint32],
    lengths: Floats,
    out: Floats,
) -> None:
    """Write phase-locking values, 0 to 1, into ``out``, (features,).

    ``sums`` is the window total of `sum_phase_differences`. The scratch ``lengths``,
    (pairings × LANES,), receives all of its values. A row of ``plan`` is (a, b, index in
    ``lengths``). A value is NaN if it has under ``fewest`` samples, or if one of its ``states``,
    (channels,), is not usable.
    """
    for at in range(0, lengths.size, LANES):
        real, imag = load(sums, 3 * at), load(sums, 3 * at + LANES)
        count = load(sums, 3 * at + 2 * LANES)
        length = root(fma(real, real, imag * imag)) / count
        length = if_less(length, splat(1.0), length, splat(1.0))
        store(lengths, at, if_less(count, splat(fewest), splat(np.nan), length))
    for i in range(out.size):
        usable = max(states[plan[i, 0]], states[plan[i, 1]]) <= USABLE
        out[i] = lengths[plan[i, 2]] if usable else np.nan
