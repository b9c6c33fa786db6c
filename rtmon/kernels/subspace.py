"""Small dense linear algebra for artefact subspaces. ``m`` is the number of channels."""

import math

import numpy as np

from rtmon.kernels import Floats, summing

_ITERATIONS = 10


@summing
def covariance(ring: Floats, at: int, out: Floats) -> None:
    """The covariance, (m, m), of ``ring``, (m, samples), whose oldest sample is at index ``at``.

    The weights rise linearly from the oldest sample to the newest, so that an onset shows soon.
    """
    m, span = ring.shape
    weighted = np.empty(span)
    for i in range(m):
        for t in range(span):
            age = t - at + (span if t < at else 0)
            weighted[t] = ring[i, t] * (age + 1.0) * (2.0 / (span * (span + 1.0)))
        for j in range(i + 1):
            total = 0.0
            for t in range(span):
                total += weighted[t] * ring[j, t]
            out[i, j] = out[j, i] = total


@summing
def inner(a: Floats, b: Floats) -> float:
    """The sum of the products of two arrays' elements."""
    a, b, total = a.ravel(), b.ravel(), 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total


@summing
def trace(matrix: Floats) -> float:
    """The sum of a square ``matrix``'s diagonal."""
    total = 0.0
    for i in range(len(matrix)):
        total += matrix[i, i]
    return total


@summing
def apply(matrix: Floats, vector: Floats) -> Floats:
    """``matrix``, (m, m), times ``vector``, (m,)."""
    out = np.empty(vector.size)
    for i in range(vector.size):
        total = 0.0
        for j in range(vector.size):
            total += matrix[i, j] * vector[j]
        out[i] = total
    return out


@summing
def sandwich(outer: Floats, middle: Floats) -> Floats:
    """``outer`` × ``middle`` × ``outer``, for symmetric (m, m) matrices."""
    out = np.empty_like(middle)
    for i in range(len(outer)):
        out[i] = apply(outer, apply(middle, outer[i]))
    return out


@summing
def orthonormalise(vector: Floats, basis: Floats, count: int) -> None:
    """Gram-Schmidt: add ``vector``, (m,), to the first ``count`` rows of ``basis``, as the next."""
    row = basis[count]
    row[:] = vector
    for k in range(count):
        overlap = inner(row, basis[k])
        for i in range(row.size):
            row[i] -= overlap * basis[k, i]
    scale = 1.0 / math.sqrt(inner(row, row) + 1e-300)
    for i in range(row.size):
        row[i] *= scale


@summing
def deflate(matrix: Floats, unit: Floats) -> None:
    """Project the direction ``unit``, (m,), out of the symmetric ``matrix``, in place."""
    image = apply(matrix, unit)
    along = inner(image, unit)
    for i in range(unit.size):
        for j in range(unit.size):
            matrix[i, j] += (along * unit[i] - image[i]) * unit[j] - unit[i] * image[j]


@summing
def leading(matrix: Floats) -> tuple[float, Floats]:
    """The largest eigenvalue of a covariance ``matrix`` and its eigenvector, by power iteration."""
    first = 0
    for i in range(len(matrix)):
        if matrix[i, i] > matrix[first, first]:
            first = i
    vector, size = matrix[first].copy(), 0.0
    for _ in range(_ITERATIONS):
        vector = apply(matrix, vector)
        size = math.sqrt(inner(vector, vector) + 1e-300)
        for i in range(vector.size):
            vector[i] /= size
    return size, vector
