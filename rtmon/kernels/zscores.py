"""Variance-stabilising transforms and z-scores. NaN stands for a missing value throughout.

Arrays are (features,) unless stated. ``folds`` marks the features that are scored as a fold change,
the value over the baseline's mean. ``needed`` is the fewest windows for a z-score.
"""

import math

import numpy as np

from rtmon.kernels import Flags, Floats, Ints, inlined, kernel

IDENTITY, LOG, LOGIT, FISHER = range(4)

# Rows of `moments`, (MOMENTS, features). SCALE is 1/σ, and NaN while there is no baseline.
COUNT, MEAN, SQUARES, SCALE = range(4)
MOMENTS = 4

_EDGE = 1e-9  # keeps a bounded measure off its bounds
_LEAST_SPREAD = 1e-9  # a smaller σ is rounding error
_LN_2 = math.log(2)
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))  # the bits of the least mantissa


@inlined
def _log(x: float) -> float:
    """The logarithm of a finite, normal ``x`` > 0. A loop with `math.log` is not vectorised.

    With x = m × 2^e and m near 1, it is e ln 2 + 2 artanh((m − 1) / (m + 1)), by its Taylor series.
    """
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    q = s * s
    high = 2 / 11 + q * (2 / 13 + q * (2 / 15 + q * (2 / 17 + q * (2 / 19))))
    series = 2 + q * (2 / 3 + q * (2 / 5 + q * (2 / 7 + q * (2 / 9 + q * high))))
    return float(exponent * _LN_2 + s * series)


@kernel
def stabilise(values: Floats, picks: Ints, transforms: Ints, out: Floats) -> None:
    """``out[i]`` is ``values[picks[i]]`` under ``transforms[i]``."""
    for i in range(out.size):
        out[i] = values[np.uint64(picks[i])]
    for i in range(out.size):
        x, transform = out[i], transforms[i]
        fisher = transform == FISHER
        bounded = min(max(x, _EDGE - 1.0 if fisher else _EDGE), 1.0 - _EDGE)
        odds = (1.0 + bounded if fisher else bounded) / (1.0 - bounded)
        argument = max(x, 1e-300) if transform == LOG else odds
        y = _log(argument) * (0.5 if fisher else 1.0)
        out[i] = x if (transform == IDENTITY) | (x != x) | (argument == np.inf) else y


@kernel
def learn(values: Floats, moments: Floats) -> None:
    """Add ``values`` to the running ``moments`` of the baselines still open (Welford 1962)."""
    for i in range(values.size):
        if math.isnan(moments[SCALE, i]) and not math.isnan(values[i]):
            moments[COUNT, i] += 1.0
            step = values[i] - moments[MEAN, i]
            moments[MEAN, i] += step / moments[COUNT, i]
            moments[SQUARES, i] += step * (values[i] - moments[MEAN, i])


@kernel
def close(moments: Floats, folds: Flags, needed: Ints) -> int:
    """Close each baseline that has ``needed`` values and some spread; count those still open."""
    still_open = 0
    for i in range(moments.shape[1]):
        if math.isnan(moments[SCALE, i]):
            spread = math.sqrt(moments[SQUARES, i] / (moments[COUNT, i] - 1.0))
            if folds[i]:
                spread = moments[MEAN, i]
            if moments[COUNT, i] >= needed[i] and spread > _LEAST_SPREAD:
                moments[SCALE, i] = 1.0 / spread
            else:
                still_open += 1
    return still_open


@kernel
def standardise(values: Floats, moments: Floats, folds: Flags) -> None:
    """Turn ``values`` into z-scores or fold changes in place, against the closed ``moments``."""
    for i in range(values.size):
        values[i] = (values[i] - moments[MEAN, i]) * moments[SCALE, i] + folds[i]


@kernel
def roll(
    values: Floats, totals: Floats, folds: Flags, needed: Ints, origin: Floats, block: Floats
) -> None:
    """Turn ``values`` into z-scores in place, against the sliding ``totals`` of earlier windows.

    ``totals``, (3, features), holds a count, a sum and a sum of squares. ``block``, of that shape,
    receives this window's terms. ``origin``, each feature's first value, is subtracted for
    precision.
    """
    for i in range(values.size):
        if math.isnan(origin[i]):
            origin[i] = values[i]
        x = values[i] - origin[i]
        missing = math.isnan(x)
        block[0, i] = 0.0 if missing else 1.0
        block[1, i] = 0.0 if missing else x
        block[2, i] = 0.0 if missing else x * x
        count = totals[0, i]
        mean = totals[1, i] / count
        spread = math.sqrt(max(totals[2, i] - count * mean * mean, 0.0) / (count - 1.0))
        if folds[i]:
            spread = origin[i] + mean
        ready = count >= needed[i] and spread > _LEAST_SPREAD
        values[i] = (x - mean) / spread + folds[i] if ready else np.nan


@kernel
def weigh(values: Floats, weights: Floats) -> float:
    """The dot product of ``values`` and ``weights``, summed in order."""
    total = 0.0
    for i in range(values.size):
        total += values[i] * weights[i]
    return total
