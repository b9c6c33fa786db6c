"""A filter bank of causal complex band-passes, whose outputs are analytic signals."""

from rtmon.kernels import Floats, Ints, kernel
from rtmon.kernels.cleaning import TINY
from rtmon.kernels.simd import LANES, fma, load, splat, store


@kernel
def analyse_block(
    signal: Floats,
    n: int,
    passed: Floats,
    used: Floats,
    tasks: Ints,
    terms: Floats,
    state: Floats,
    analytic: Floats,
    sums: Floats,
) -> None:
    """Filter ``n`` samples of the tiled ``signal`` for each (band, tile) row of ``tasks``.

    ``terms``, (bands, 1 + poles, 4), holds each filter as parallel one-pole filters: row 0 is the
    direct gain, and the rest are (pole, residue), real and imaginary. ``state`` is (tasks, poles,
    2, LANES) and the output ``analytic`` is (tasks, rows, 2, LANES). ``sums``, (tasks + tiles,
    LANES), receives each task's sum of |analytic|²/2 in µV², then each channel's used samples.
    ``passed`` and ``used`` are (width,): a 0 silences the channel's input and output respectively.
    """
    poles = terms.shape[1] - 1
    for task in range(tasks.shape[0]):
        band, tile = tasks[task, 0], tasks[task, 1]
        gate, weight = load(passed, tile * LANES), load(used, tile * LANES)
        total = splat(0.0)
        for t in range(n):
            x = fma(load(signal, (tile * signal.shape[1] + t) * LANES), gate, splat(TINY))
            real, imag = splat(terms[band, 0, 2]) * x, splat(terms[band, 0, 3]) * x
            for k in range(1, poles + 1):
                at = (task * poles + k - 1) * 2 * LANES
                a, b = load(state, at), load(state, at + LANES)
                cos, sin = splat(terms[band, k, 0]), terms[band, k, 1]
                new_a = fma(cos, a, fma(splat(-sin), b, splat(terms[band, k, 2]) * x))
                new_b = fma(cos, b, fma(splat(sin), a, splat(terms[band, k, 3]) * x))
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
        store(sums, tasks.shape[0] * LANES + lane, load(used, lane) * splat(float(n)))
