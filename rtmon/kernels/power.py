"""Band power and the ratios made from it."""

import math

import numpy as np
from numpy.typing import NDArray

from rtmon.kernels import Floats, Ints, kernel
from rtmon.kernels.quality import USABLE

ABSOLUTE, RATIO, LOG_RATIO = range(3)


@kernel
def read_power(
    energy: Floats, counts: Floats, states: NDArray[np.int8], plan: Ints, out: Floats
) -> None:
    """Write band powers, in µV², or their ratios into ``out``, (features,).

    A row of ``plan`` is the form, the numerator's channel and index, and the denominator's channel
    and indices, which end at the first -1. Indices point into ``energy``, the flat window sums in
    µV². ``counts``, (width,), is the samples summed. ``states``, (channels,), gives NaN where not
    usable.
    """
    for i in range(out.size):
        form, above, below = plan[i, 0], plan[i, 1], plan[i, 3]
        if states[above] > USABLE or states[below] > USABLE:
            out[i] = np.nan
            continue
        value = energy[plan[i, 2]] / counts[above]
        if form != ABSOLUTE:
            total = 0.0
            for column in range(4, plan.shape[1]):
                if plan[i, column] < 0:
                    break
                total += energy[plan[i, column]]
            value /= total / counts[below]
        out[i] = math.log(value) if form == LOG_RATIO else value
