"""The laterality index, (left - right)/(left + right)."""

import numpy as np

from rtmon.kernels import Floats, Ints, kernel


@kernel
def contrast(values: Floats, pairs: Ints, bounds: Ints, out: Floats) -> None:
    """``out[i]`` is the mean (left - right)/(left + right) of ``pairs[bounds[i]:bounds[i + 1]]``.

    ``pairs``, (pairs, 2), indexes the flat ``values``. A negative value gives NaN.
    """
    for i in range(out.size):
        total = 0.0
        for p in range(bounds[i], bounds[i + 1]):
            left, right = values[pairs[p, 0]], values[pairs[p, 1]]
            total += (left - right) / (left + right) if left >= 0 and right >= 0 else np.nan
        out[i] = total / (bounds[i + 1] - bounds[i])
