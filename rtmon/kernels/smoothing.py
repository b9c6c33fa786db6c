"""Moving averages and medians of values that come at irregular times."""

import numpy as np

from rtmon.kernels import Floats, kernel


@kernel
def trail(
    values: Floats,
    times: Floats,
    seconds: float,
    median: bool,
    seen: int,
    kept: Floats,
    kept_times: Floats,
) -> None:
    """Replace each row of ``values``, (rows, size), by its mean or ``median`` over ``seconds``.

    ``times``, (rows,), is in seconds. ``kept``, (capacity, size), and ``kept_times``, (capacity,),
    are a ring buffer of the ``seen`` earlier rows.
    """
    capacity, size = kept.shape
    column = np.empty(capacity)
    for row in range(values.shape[0]):
        newest = seen + row
        kept[newest % capacity] = values[row]
        kept_times[newest % capacity] = times[row]
        count = 1
        while (
            count < min(capacity, newest + 1)
            and kept_times[(newest - count) % capacity] > times[row] - seconds + 1e-6
        ):
            count += 1
        if median:
            for i in range(size):
                for age in range(count):
                    column[age] = kept[(newest - age) % capacity, i]
                values[row, i] = np.median(column[:count])
        else:
            total = values[row]
            for age in range(1, count):
                older = kept[(newest - age) % capacity]
                for i in range(size):
                    total[i] += older[i]
            total /= count
