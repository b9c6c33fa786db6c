"""Clean segments (``runs``) of a signal, and statistics over them. Signals are (samples,)."""

import math

import numpy as np

from rtmon.kernels import Flags, Floats, Ints, inlined, kernel, summing


@kernel
def clean_runs(clean: Flags, lead: int) -> Ints:
    """The runs of True in ``clean``, (samples,). One before a False ends ``lead`` samples early."""
    runs = np.empty((clean.size // 2 + 1, 2), np.int64)
    count = start = 0
    for i in range(clean.size + 1):
        if i == clean.size or not clean[i]:
            end = i if i == clean.size else i - lead
            if end > start:
                runs[count, 0], runs[count, 1] = start, end
                count += 1
            start = i + 1
    return runs[:count].copy()


@kernel
def common_runs(a: Ints, b: Ints) -> Ints:
    """The intersection of the runs ``a`` and ``b``, each (runs, 2)."""
    runs = np.empty((len(a) + len(b), 2), np.int64)
    count = i = j = 0
    while i < len(a) and j < len(b):
        runs[count, 0], runs[count, 1] = max(a[i, 0], b[j, 0]), min(a[i, 1], b[j, 1])
        count += runs[count, 1] > runs[count, 0]
        if a[i, 1] < b[j, 1]:
            i += 1
        else:
            j += 1
    return runs[:count]


@inlined
def _folded(step: int, span: int) -> int:
    """The index ``step``, reflected back and forth into ``span`` samples."""
    step %= 2 * span
    return step if step < span else 2 * span - 1 - step


@kernel
def bridge(x: Floats, runs: Ints) -> Floats:
    """Fill the gaps between the ``runs`` of ``x`` with a cross-fade of their reflections.

    The filling has no step, and has the spectrum of its neighbours. There must be at least one run.
    """
    out = x.copy()
    for r in range(len(runs) + 1):
        has_left, has_right = r > 0, r < len(runs)
        start = runs[r - 1, 1] if has_left else 0
        end = runs[r, 0] if has_right else x.size
        for i in range(start, end):
            left = x[start - 1 - _folded(i - start, start - runs[r - 1, 0])] if has_left else 0.0
            right = x[end + _folded(end - 1 - i, runs[r, 1] - end)] if has_right else 0.0
            if has_left and has_right:
                angle = 0.25 * math.pi * (1 - math.cos(math.pi * (i - start + 0.5) / (end - start)))
                out[i] = left * math.cos(angle) + right * math.sin(angle)
            else:
                out[i] = left + right
    return out


@summing
def mean_product(a: Floats, b: Floats, runs: Ints) -> float:
    """The mean of a·b over the runs."""
    total, count = 0.0, 0
    for r in range(len(runs)):
        u, v = a[runs[r, 0] : runs[r, 1]], b[runs[r, 0] : runs[r, 1]]
        for i in range(u.size):
            total += u[i] * v[i]
        count += u.size
    return total / count


@summing
def mean(x: Floats, runs: Ints) -> float:
    """The mean of ``x`` over the ``runs``."""
    total, count = 0.0, 0
    for r in range(len(runs)):
        part = x[runs[r, 0] : runs[r, 1]]
        for i in range(part.size):
            total += part[i]
        count += part.size
    return total / count


@kernel
def covariance(a: Floats, b: Floats, runs: Ints) -> float:
    """Covariance of ``a`` and ``b`` over the ``runs``. Imprecise if a mean dwarfs the spread."""
    return mean_product(a, b, runs) - mean(a, runs) * mean(b, runs)


@kernel
def highest(x: Floats, runs: Ints) -> float:
    """The maximum of ``x`` over the ``runs``."""
    top = -np.inf
    for r in range(len(runs)):
        for value in x[runs[r, 0] : runs[r, 1]]:
            top = max(top, value)
    return top


@kernel
def correlation(a: Floats, b: Floats, runs: Ints) -> float:
    """Pearson's correlation of ``a`` and ``b`` over the ``runs``."""
    return covariance(a, b, runs) / math.sqrt(covariance(a, a, runs) * covariance(b, b, runs))


@kernel
def length(runs: Ints) -> int:
    """The number of samples in the ``runs``."""
    total = 0
    for r in range(len(runs)):
        total += runs[r, 1] - runs[r, 0]
    return total
