"""The mean over a region's channels, with ratio imputation of those that have no value."""

import math

import numpy as np

from rtmon.kernels import Floats, Ints, kernel


@kernel
def region_means(
    values: Floats, members: Ints, bounds: Ints, keep: float, sums: Floats, out: Floats
) -> None:
    """``out[i]`` is the mean of the positive ``values`` at ``members[bounds[i]:bounds[i + 1]]``.

    ``sums``, (members, 2), holds running sums of each member and of its region, which decay by
    ``keep`` at each call. Their ratio is the member's usual share. A member that is NaN counts at
    that share of the others, and one that has never had a value does not count.
    """
    for i in range(out.size):
        total, count, known, known_shares, absent_shares = 0.0, 0, 0.0, 0.0, 0.0
        for j in range(bounds[i], bounds[i + 1]):
            value = values[members[j]]
            share = sums[j, 0] / sums[j, 1] if sums[j, 0] > 0.0 else 0.0
            if not math.isnan(value):
                total, count = total + value, count + 1
                if share > 0.0:
                    known, known_shares = known + value, known_shares + share
        for j in range(bounds[i], bounds[i + 1]):
            if math.isnan(values[members[j]]) and sums[j, 0] > 0.0 and known_shares > 0.0:
                absent_shares, count = absent_shares + sums[j, 0] / sums[j, 1], count + 1
        if absent_shares > 0.0:
            total += known * absent_shares / known_shares
        out[i] = total / count if count else np.nan
        for j in range(bounds[i], bounds[i + 1]):
            if not math.isnan(values[members[j]]):
                sums[j, 0] = keep * sums[j, 0] + values[members[j]]
                sums[j, 1] = keep * sums[j, 1] + out[i]
