"""Sample table: the one array in which decoded samples pass between the checks.

Its columns are the EEG, the auxiliary columns, and these three.
"""

import numpy as np

from rtmon.stream import Floats

STAMP = -3
"""The sender's time for the sample, on this computer's LSL clock."""
ARRIVAL = -2
"""When it reached rtmon, on the same clock."""
SERIAL = -1
"""The decoder's sample index, which its markers refer to; -1 for a row inserted later."""
EXTRA = 3


def blank(count: int, width: int, start: float, stop: float) -> Floats:
    """``count`` rows of NaN, timed evenly between ``start`` and ``stop``, exclusive."""
    rows = np.full((count, width), np.nan)
    rows[:, STAMP] = rows[:, ARRIVAL] = np.linspace(start, stop, count + 2)[1:-1]
    rows[:, SERIAL] = -1
    return rows
