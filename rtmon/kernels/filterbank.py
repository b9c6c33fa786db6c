"""A filter bank of causal complex band-passes, whose outputs are analytic signals."""

from rtmon.kernels import Floats, Ints, kernel
from rtmon.kernels.cleaning import TINY
from rtmon.kernels.simd import LANES, fma, load, splat, store

POLES = 6
"""In each band-pass. As a constant, it lets the compiler unroll the innermost loop."""


@kernel
def analyse_block(
    signal: Floats,
    n: int,
    passed: Floats,
    used: Floats,
    marks: Floats,
    kept: Floats,
    newest: int,
    tasks: Ints,
    terms: Floats,
    state: Floats,
    analytic: Floats,
    weights: Floats,
    sums: Floats,
) -> None:
    """Filter ``n`` samples of the tiled ``signal`` for each row of ``tasks``.

    A row is (band, tile, row of ``kept``, the band's delay in blocks). ``terms``,
    (bands, 1 + POLES, 4), holds each filter as parallel one-pole filters: row 0 is the direct gain,
    and the rest are (pole, residue), real and imaginary. ``state`` is (tasks, POLES, 2, LANES) and
    the output ``analytic`` is (tasks, rows, 2, LANES).

    A 0 in ``passed`` or ``used``, (width,), silences the channel's input or output. ``kept`` is a
    ring of (blocks, 2, width), which receives the first two rows of ``marks`` at ``newest``. A 0
    there silences the output once the band's delay has passed.

    ``weights``, (tasks, LANES), receives 0 where the output is silenced and 1 elsewhere. ``sums``,
    (2 × tasks + tiles, LANES), receives each task's sum of |analytic|²/2 in µV², then each task's
    samples, then each channel's used samples.
    """
    for at in range(0, 2 * used.size, LANES):
        store(kept, newest * 2 * used.size + at, load(marks, at))
    for task in range(tasks.shape[0]):
        band, tile = terms[tasks[task, 0]], tasks[task, 1]
        then = (newest - tasks[task, 3]) % len(kept) * 2 + tasks[task, 2]
        weight = load(used, tile * LANES) * load(kept, then * used.size + tile * LANES)
        gate = load(passed, tile * LANES)
        store(weights, task * LANES, weight)
        store(sums, (len(tasks) + task) * LANES, weight * splat(float(n)))
        total = splat(0.0)
        for t in range(n):
            x = fma(load(signal, (tile * signal.shape[1] + t) * LANES), gate, splat(TINY))
            real, imag = splat(band[0, 2]) * x, splat(band[0, 3]) * x
            for k in range(1, POLES + 1):
                at = (task * POLES + k - 1) * 2 * LANES
                a, b = load(state, at), load(state, at + LANES)
                cos, sin = splat(band[k, 0]), band[k, 1]
                new_a = fma(cos, a, fma(splat(-sin), b, splat(band[k, 2]) * x))
                new_b = fma(cos, b, fma(splat(sin), a, splat(band[k, 3]) * x))
                store(state, at, new_a)
                store(state, at + LANES, new_b)
                real, imag = real + new_a, imag + new_b
            real, imag = real * weight, imag * weight
            at = (task * analytic.shape[1] + t) * 2 * LANES
            store(analytic, at, real)
            store(analytic, at + LANES, imag)
            total = total + fma(real, real, imag * imag)
        store(sums, task * LANES, total * splat(0.5))
    for lane in range(0, used.size, LANES):
        store(sums, 2 * len(tasks) * LANES + lane, load(used, lane) * splat(float(n)))
