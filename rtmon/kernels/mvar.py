"""Least-squares fit of an MVAR model, x[t] = Σ A[k] x[t − k] + e[t], without BLAS's threads.

``x`` is (samples, width), with data in its first ``channels`` columns and zeros after them.
``weights`` is (order, width, width), and holds A[k + 1] transposed at k. ``spans`` is (spans, 2):
the start and stop of each segment of predicted samples.
"""

import math

import numpy as np

from rtmon.kernels import Floats, Ints, inlined, kernel
from rtmon.kernels.simd import LANES, Vector, fma, load, splat, store

CHUNK = 4 * LANES
"""The rows of a matrix that is to be factored need this many spare columns."""

_SINGULAR = 1e-12  # of a regressor's variance, left unexplained by those before it
_STEPS = 64  # between rescalings of a free response
_DECAYED = -6.0  # log of the fall in a free response that shows it to be dying away


@kernel
def aligned(size: int) -> Floats:
    """``size`` zeros that start on a cache line. A vector that straddles two is slower to load."""
    spare = np.zeros(size + LANES)
    first = -np.int64(spare.ctypes.data // 8) % LANES
    return spare[first : first + size]


@inlined
def _everywhere(flat: Floats, at: int) -> Vector:
    """``flat[at]`` in every SIMD lane. An unsigned index skips numba's test for negative ones."""
    return splat(flat[np.uint64(at)])


@kernel
def lag_products(x: Floats, channels: int, spans: Ints, lags: int) -> Floats:
    """Lagged products, (``lags`` + 1, width, width): [k, i, j] sums x[t, i] x[t − k, j]."""
    width, flat = x.shape[1], x.reshape(-1)
    out = np.zeros((lags + 1, width, width))
    for lag in range(lags + 1):
        for i in range(0, channels, 4):
            for j in range(0, width, LANES):
                a = b = c = d = splat(0.0)
                for span in range(spans.shape[0]):
                    for t in range(spans[span, 0], spans[span, 1]):
                        past, now = load(x, (t - lag) * width + j), t * width + i
                        a = fma(_everywhere(flat, now), past, a)
                        b = fma(_everywhere(flat, now + 1), past, b)
                        c = fma(_everywhere(flat, now + 2), past, c)
                        d = fma(_everywhere(flat, now + 3), past, d)
                at = (lag * width + i) * width + j
                store(out, at, a)
                store(out, at + width, b)
                store(out, at + 2 * width, c)
                store(out, at + 3 * width, d)
    return out


@kernel
def normal_matrix(x: Floats, channels: int, spans: Ints, products: Floats, out: Floats) -> None:
    """The normal matrix ZᵀZ, where a row of Z is x[t − 1], ..., x[t − order], x[t].

    ``out``, (size, at least size + CHUNK) for size = (order + 1) × channels, receives the upper
    blocks. ``products``, from `lag_products`, is overwritten. Each block is the one above and to
    its left, with one sample gained and one lost at the ends of each span.
    """
    order, width = products.shape[0] - 1, x.shape[1]
    last = order * channels
    for lag in range(order + 1):
        block, top = products[lag], (lag - 1) * channels if lag else last
        for i in range(channels):
            for j in range(channels):
                out[top + j, last + i] = block[i, j]
        for first in range(1, order + 1 - lag):
            for span in range(spans.shape[0]):
                gained, lost = spans[span, 0] - first, spans[span, 1] - first
                for i in range(channels):
                    for j in range(0, width, LANES):
                        change = splat(x[gained, i]) * load(x, (gained - lag) * width + j)
                        change = change - splat(x[lost, i]) * load(x, (lost - lag) * width + j)
                        store(block, i * width + j, load(block, i * width + j) + change)
            top, left = (first - 1) * channels, (first - 1 + lag) * channels
            for i in range(channels):
                for j in range(channels):
                    out[top + i, left + j] = block[i, j]


@kernel
def factor(matrix: Floats, rows: int) -> bool:
    """Upper Cholesky factor, in place, of the first ``rows`` of ``matrix``. False if singular."""
    size, width = matrix.shape
    for i in range(rows):
        variance = matrix[i, i]
        for left in range(i - i % LANES, size, CHUNK):
            at = i * width + left
            a, b = load(matrix, at), load(matrix, at + LANES)
            c, d = load(matrix, at + 2 * LANES), load(matrix, at + 3 * LANES)
            for k in range(i):
                by, above = splat(-matrix[k, i]), k * width + left
                a, b = fma(by, load(matrix, above), a), fma(by, load(matrix, above + LANES), b)
                c = fma(by, load(matrix, above + 2 * LANES), c)
                d = fma(by, load(matrix, above + 3 * LANES), d)
            store(matrix, at, a)
            store(matrix, at + LANES, b)
            store(matrix, at + 2 * LANES, c)
            store(matrix, at + 3 * LANES, d)
        if not matrix[i, i] > _SINGULAR * variance:
            return False
        scale = splat(1.0 / math.sqrt(matrix[i, i]))
        for at in range(i * width + i - i % LANES, i * width + size, LANES):
            store(matrix, at, load(matrix, at) * scale)
    return True


@kernel
def back_substitute(factored: Floats, channels: int, weights: Floats) -> None:
    """Solve the ``factored`` `normal_matrix` for ``weights``, of its order or any lower one."""
    order, width = weights.shape[0], weights.shape[1]
    last = factored.shape[0] - channels
    for row in range(order * channels - 1, -1, -1):
        own = (row // channels * width + row % channels) * width
        for j in range(0, width, LANES):
            total = load(factored, row * factored.shape[1] + last + j)
            for lag in range(row // channels, order):
                for i in range(max(0, row + 1 - lag * channels), channels):
                    known = load(weights, (lag * width + i) * width + j)
                    total = fma(splat(-factored[row, lag * channels + i]), known, total)
            store(weights, own + j, total / splat(factored[row, row]))


@kernel
def add_prediction(weights: Floats, channels: int, x: Floats, out: Floats) -> None:
    """Add Σ A[k] x[t − k] to ``out``, shaped as ``x``. Passing ``x`` itself simulates the model."""
    order, width, flat = weights.shape[0], weights.shape[1], x.reshape(-1)
    for t in range(order, x.shape[0]):
        for j in range(0, width, LANES):
            a = b = c = d = splat(0.0)
            for i in range(0, channels, 4):
                for lag in range(order - 1, -1, -1):
                    at, past = (lag * width + i) * width + j, (t - 1 - lag) * width + i
                    a = fma(_everywhere(flat, past), load(weights, at), a)
                    b = fma(_everywhere(flat, past + 1), load(weights, at + width), b)
                    c = fma(_everywhere(flat, past + 2), load(weights, at + 2 * width), c)
                    d = fma(_everywhere(flat, past + 3), load(weights, at + 3 * width), d)
            store(out, t * width + j, load(out, t * width + j) + (a + b) + (c + d))


@kernel
def growth(weights: Floats, channels: int, start: Floats, least: int, most: int) -> float:
    """The log of the companion matrix's largest eigenvalue modulus, by power iteration.

    It is the growth per sample of the free response from ``start``, (order, width), over the later
    half of a simulation. That lasts ``least`` to ``most`` samples, and ends once it clearly decays.
    """
    order, width = start.shape
    flat, size = aligned((order + _STEPS) * width), start.size
    x, logs = flat.reshape(-1, width), np.zeros(most // _STEPS + 1)
    for i in range(size):
        flat[i] = start.flat[i]
    for run in range(1, logs.size):
        add_prediction(weights, channels, x, x)
        squares = 1e-300
        for i in range(size):
            squares += flat[_STEPS * width + i] ** 2
        scale = 1.0 / math.sqrt(squares)
        for i in range(flat.size):
            flat[i] = flat[_STEPS * width + i] * scale if i < size else 0.0
        logs[run] = logs[run - 1] - math.log(scale)
        if run * _STEPS >= least and logs[run] - logs[run // 2] < _DECAYED:
            break
    return (logs[run] - logs[run // 2]) / ((run - run // 2) * _STEPS)


@kernel
def spectrum(weights: Floats, channels: int, cycles: Floats) -> np.ndarray:
    """I − Σ A[k] exp(−2πifk), (f, receivers, senders), at ``cycles``, (f,), in cycles a sample."""
    order, width = weights.shape[0], weights.shape[1]
    out = np.empty((cycles.size, channels, channels), np.complex128)
    real, imag = np.empty((width, width)), np.empty((width, width))
    cosines, sines = np.empty(order), np.empty(order)
    for f in range(cycles.size):
        for lag in range(order):
            angle = 2.0 * math.pi * cycles[f] * (lag + 1)
            cosines[lag], sines[lag] = -math.cos(angle), math.sin(angle)
        for at in range(0, channels * width, LANES):
            a = b = splat(0.0)
            for lag in range(order):
                terms = load(weights, lag * width * width + at)
                a, b = fma(splat(cosines[lag]), terms, a), fma(splat(sines[lag]), terms, b)
            store(real, at, a)
            store(imag, at, b)
        for i in range(channels):
            for j in range(channels):
                out[f, i, j] = complex(real[j, i] + (i == j), imag[j, i])
    return out
