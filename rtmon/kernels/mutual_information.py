"""The lag of the first minimum of auto-mutual information (Fraser and Swinney 1986)."""

import math

import numpy as np

from rtmon.kernels import Floats, Ints, kernel

_TIE = 1e-12  # nats; a smaller fall is rounding error


@kernel
def _information(levels: Ints, lag: int, counts: Ints, n_log_n: Floats) -> float:
    """Mutual information in nats. ``counts`` is scratch: the joint histogram, then two margins."""
    pairs, bins = levels.size - lag, counts.shape[1]
    counts[:] = 0
    for i in range(pairs):
        a, b = levels[i], levels[i + lag]
        counts[a, b] += 1
        counts[bins, a] += 1
        counts[bins + 1, b] += 1
    total = n_log_n[pairs]
    for a in range(bins):
        total -= n_log_n[counts[bins, a]] + n_log_n[counts[bins + 1, a]]
        for b in range(bins):
            total += n_log_n[counts[a, b]]
    return total / pairs


@kernel
def mean_lag(x: Floats, runs: Ints, span: int, step: int, bins: int) -> float:
    """Mean lag of the first minimum of auto-mutual information of ``x``, (samples,), in samples.

    The mean is over segments of ``span`` samples, ``step`` apart, within the ``runs``. Each is
    quantised to ``bins`` equal levels between its extremes. The lag is at most half the span. Flat
    segments are left out, and the result is NaN if none remain.
    """
    n_log_n = np.zeros(span + 1)
    for n in range(1, span + 1):
        n_log_n[n] = n * math.log(n)
    levels, counts = np.empty(span, np.int64), np.empty((bins + 2, bins), np.int64)
    total = segments = 0
    for r in range(len(runs)):
        for start in range(runs[r, 0], runs[r, 1] - span + 1, step):
            part = x[start : start + span]
            low = part.min()
            scale = bins / (part.max() - low)
            if not 0 < scale < math.inf:
                continue
            for i in range(span):
                levels[i] = min(int((part[i] - low) * scale), bins - 1)
            lag, information = 1, _information(levels, 1, counts, n_log_n)
            while lag < span // 2:
                following = _information(levels, lag + 1, counts, n_log_n)
                if following > information - _TIE:
                    break
                lag, information = lag + 1, following
            total += lag
            segments += 1
    return total / segments if segments else np.nan
