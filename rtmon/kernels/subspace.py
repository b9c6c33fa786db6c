"""Artefact subspaces: their detection by generalised eigenvalues, and their removal.

``m`` is the number of channels, and ``lanes`` is ``m`` rounded up to whole SIMD vectors. The
kernels allocate nothing and call only small helpers, which keeps the first run's compilation short.
"""

import math

import numpy as np

from rtmon.kernels import Floats, helper, kernel, summing
from rtmon.kernels.simd import LANES, fma, load, splat, store

# The filtered copies of the signal. Artefacts are detected on the first three: FAST is above the
# EEG's rhythms, SLOW lacks alpha, and MIDDLE lacks slow waves too. BROAD lacks only the slow waves.
FAST, MIDDLE, SLOW, BROAD = range(4)
COPIES, DETECTORS = 4, 3

# `model` is (DETECTORS + 1, 3, m, m): each detector's threshold covariance, then the covariance of
# clean EEG. Each is given as its square root, the inverse of that, and its inverse.
ROOT, WHITENER, INVERSE = range(3)
CLEAN = DETECTORS

# `work` is (WORK, m, m) of scratch: each detector's whitened covariance, then each one's basis.
WORK = 2 * DETECTORS

_ZERO = np.zeros(1, np.int64)  # A count that starts as a literal 0 compiles the helpers twice.
_ITERATIONS = 10
_LEAK = 0.05  # a direction with less of its BROAD power in a detector's copy is a rhythm
_ALONE = 0.95  # an artefact with this share of its power in one channel is that electrode's pop
_SPREAD = 0.7  # of a threshold; a slow artefact with more than this in FAST and MIDDLE is broadband


@helper
def _inner(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total


@helper
def _multiply(matrix: Floats, vector: Floats, out: Floats) -> None:
    for i in range(vector.size):
        total = 0.0
        for j in range(vector.size):
            total += matrix[i, j] * vector[j]
        out[i] = total


@helper
def _trace(matrix: Floats) -> float:
    total = 0.0
    for i in range(len(matrix)):
        total += matrix[i, i]
    return total


@helper
def _extend(basis: Floats, rank: int) -> None:
    """Gram-Schmidt: make the row ``rank`` of ``basis`` orthonormal to those before it."""
    m = basis.shape[1]
    for k in range(rank + 1):
        overlap = 0.0
        for i in range(m):
            overlap += basis[rank, i] * basis[k, i]
        share = overlap if k < rank else 1.0 - 1.0 / math.sqrt(overlap + 1e-300)
        for i in range(m):
            basis[rank, i] -= share * basis[k, i]


@helper
def _deflate(matrix: Floats, unit: Floats, image: Floats) -> None:
    """Project the direction ``unit`` out of the symmetric ``matrix``. ``image`` is scratch."""
    along = 0.0
    for i in range(unit.size):
        total = 0.0
        for j in range(unit.size):
            total += matrix[i, j] * unit[j]
        image[i] = total
        along += total * unit[i]
    for i in range(unit.size):
        for j in range(unit.size):
            matrix[i, j] += (along * unit[i] - image[i]) * unit[j] - unit[i] * image[j]


@helper
def _leading(matrix: Floats, vector: Floats, image: Floats) -> float:
    """A covariance's largest eigenvalue, by power iteration. ``vector`` receives its direction."""
    first, size = 0, 0.0
    for i in range(vector.size):
        if matrix[i, i] > matrix[first, first]:
            first = i
    for i in range(vector.size):
        vector[i] = matrix[first, i]
    for _ in range(_ITERATIONS):
        size = 1e-300
        for i in range(vector.size):
            total = 0.0
            for j in range(vector.size):
                total += matrix[i, j] * vector[j]
            image[i] = total
            size += total * total
        size = math.sqrt(size)
        for i in range(vector.size):
            vector[i] = image[i] / size
    return size


@helper
def _isolate_pop(pattern: Floats) -> None:
    """Clear the other channels of a pop's ``pattern``. Their part is EEG, and would be spread."""
    least = _ALONE * _inner(pattern, pattern)
    for i in range(pattern.size):
        if pattern[i] * pattern[i] > least:
            for j in range(pattern.size):
                pattern[j] = 1.0 if i == j else 0.0
            return


@kernel
def covariances(recent: Floats, at: int, padded: Floats, out: Floats) -> None:
    """The covariances, (COPIES, m, m), of the rings ``recent``, (COPIES, samples, lanes), in µV².

    The oldest sample is at the index ``at``. The weights rise linearly from it to the newest, so
    that an onset shows soon. ``padded``, (lanes, lanes), is scratch.
    """
    (copies, span, lanes), m = recent.shape, out.shape[1]
    for copy in range(copies):
        for i in range(0, m, 4):  # Four rows at once, so that no sum waits for its last term.
            for lane in range(0, i + 1, LANES):
                a = b = c = d = splat(0.0)
                for t in range(span):
                    weight = splat(t - at + (span if t < at else 0) + 1.0)
                    x = load(recent, (copy * span + t) * lanes + lane) * weight
                    a = fma(splat(recent[copy, t, i]), x, a)
                    b = fma(splat(recent[copy, t, i + 1]), x, b)
                    c = fma(splat(recent[copy, t, i + 2]), x, c)
                    d = fma(splat(recent[copy, t, i + 3]), x, d)
                store(padded, i * lanes + lane, a)
                store(padded, (i + 1) * lanes + lane, b)
                store(padded, (i + 2) * lanes + lane, c)
                store(padded, (i + 3) * lanes + lane, d)
        for i in range(m):
            for j in range(i + 1):
                out[copy, i, j] = out[copy, j, i] = padded[i, j] * (2.0 / (span * (span + 1.0)))


@summing
def find_artefacts(
    power: Floats,
    model: Floats,
    work: Floats,
    vectors: Floats,
    patterns: Floats,
    broadband: Floats,
    missing: int,
) -> int:
    """Add the artefacts' spatial patterns to the ``missing`` rows of ``patterns``; count the rows.

    ``power`` comes from `covariances`. The artefact that exceeds its threshold most is taken first,
    from the copy that shows it best. ``broadband``, (m,), receives 1 for each of ``patterns``,
    (m, m), that is more than slow waves. ``vectors``, (DETECTORS + 2, m), is scratch.
    """
    m, suspect = len(patterns), False
    for copy in range(DETECTORS):
        total = 0.0  # The sum of the generalised eigenvalues bounds the largest.
        for i in range(m):
            total += _inner(power[copy, i], model[copy, INVERSE, i])
        suspect = suspect or total > 1.0
    if not suspect:
        return missing
    image, weights = vectors[DETECTORS], vectors[DETECTORS + 1]
    for copy in range(DETECTORS):
        for i in range(m):
            _multiply(power[copy], model[copy, WHITENER, i], image)
            _multiply(model[copy, WHITENER], image, work[copy, i])
    count, best = _ZERO[0], SLOW
    for _ in range(2 * m):
        if count == m:
            break
        if count >= missing:
            best, size = -1, 1.0
            for copy in range(DETECTORS):
                if _trace(work[copy]) > size:
                    value = _leading(work[copy], vectors[copy], image)
                    if value > size:
                        best, size = copy, value
            if best < 0:
                break
            _multiply(model[best, WHITENER], vectors[best], weights)
            _multiply(power[BROAD], weights, image)
            if size < _LEAK * _inner(weights, image):
                _deflate(work[best], vectors[best], image)
                continue
            _multiply(model[best, ROOT], vectors[best], patterns[count])
            _isolate_pop(patterns[count])
        removed = _trace(work[FAST]) + _trace(work[MIDDLE])
        for copy in range(DETECTORS):
            basis = work[DETECTORS + copy]
            _multiply(model[copy, WHITENER], patterns[count], basis[count])
            _extend(basis, count)
            _deflate(work[copy], basis[count], image)
        removed -= _trace(work[FAST]) + _trace(work[MIDDLE])
        broadband[count] = 1.0 if count < missing or best != SLOW or removed > _SPREAD else 0.0
        count += 1
    return count


@summing
def replace_artefacts(
    model: Floats,
    patterns: Floats,
    broadband: Floats,
    count: int,
    basis: Floats,
    vectors: Floats,
    mixing: Floats,
    loss: Floats,
) -> None:
    """The maps that replace ``count`` of ``patterns`` by their linear estimate from the rest.

    ``mixing``, (2, m, m), receives the map for the slow waves, which all patterns leave, and that
    for the rest, which only the ``broadband`` ones do. ``loss``, (2, m), receives the share of each
    channel's clean variance that they do not recover. ``basis`` and ``vectors`` are scratch.
    """
    m, root, whitener = len(patterns), model[CLEAN, ROOT], model[CLEAN, WHITENER]
    for part in range(2):
        for i in range(m):
            loss[part, i] = 0.0
            for j in range(m):
                mixing[part, i, j] = 1.0 if i == j else 0.0
    removed, weights, rank = vectors[0], vectors[1], _ZERO[0]
    for parts in (2, 1):
        for k in range(count):
            if broadband[k] != parts - 1:
                continue
            _multiply(whitener, patterns[k], basis[rank])
            _extend(basis, rank)
            _multiply(root, basis[rank], removed)
            _multiply(whitener, basis[rank], weights)
            rank += 1
            for part in range(parts):
                for i in range(m):
                    loss[part, i] += removed[i] * removed[i] / _inner(root[i], root[i])
                    for j in range(m):
                        mixing[part, i, j] -= removed[i] * weights[j]
