"""Band power and the ratios made from it."""

import math

import numpy as np
from numpy.typing import NDArray

from rtmon.kernels import Floats, kernel
from rtmon.kernels.quality import USABLE

ABSOLUTE, RATIO, LOG_RATIO = range(3)
END = np.iinfo(np.uint32).max


@kernel
def read_power(
    energy: Floats,
    samples: Floats,
    fewest: float,
    states: NDArray[np.int8],
    plan: NDArray[np.uint32],
    out: Floats,
) -> None:
    """Write band powers, in µV², or their ratios into ``out``, (features,).

    A row of ``plan`` is the form, the numerator's channel and index, and the denominator's channel
    and indices, which end at the first END. Indices point into ``energy``, the flat window sums in
    µV², and into ``samples``, the number summed. A value is NaN if it has under ``fewest`` of them,
    or if one of its ``states``, (channels,), is not usable.
    """
    for i in range(out.size):
        form, count = plan[i, 0], samples[plan[i, 2]]
        value = energy[plan[i, 2]] / count
        if form != ABSOLUTE:
            total = 0.0
            for column in range(4, plan.shape[1]):
                at = plan[i, column]
                if at == END:
                    break
                total += energy[at] / samples[at]
                count = min(count, samples[at])
            value /= total
        if max(states[plan[i, 1]], states[plan[i, 3]]) > USABLE or count < fewest:
            out[i] = np.nan
        else:
            out[i] = math.log(value) if form == LOG_RATIO else value
