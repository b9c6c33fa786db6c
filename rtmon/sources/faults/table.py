"""Decoded samples travel between the checks as one array, so that their parts stay in step.

Its columns are the EEG, the auxiliary columns, and these three.
"""

import numpy as np

from rtmon.stream import Floats

STAMP = -3
"""The sender's time for the sample, on this computer's LSL clock."""
ARRIVAL = -2
"""When it reached rtmon, on the same clock."""
SERIAL = -1
"""Its index as the decoder counts, by which its markers find it; -1 for a row put in later."""
EXTRA = 3


def blank(count: int, width: int, start: float, stop: float) -> Floats:
    """``count`` rows of NaN, timed evenly between ``start`` and ``stop``, both left out."""
    rows = np.full((count, width), np.nan)
    rows[:, STAMP] = rows[:, ARRIVAL] = np.linspace(start, stop, count + 2)[1:-1]
    rows[:, SERIAL] = -1
    return rows
