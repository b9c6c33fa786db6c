"""What is done to every live sample on its way in.

The arrays are small. These are kernels because, after a sleep, each kind of NumPy call costs more
than the whole of one of them.
"""

import math

import numpy as np

from rtmon.kernels import Floats, Ints, kernel

# The last columns of a table; `rtmon.sources.faults.table` says what they hold.
STAMP, ARRIVAL, SERIAL = -3, -2, -1


@kernel
def tabulate(
    rows: np.ndarray,
    stamps: Floats,
    columns: Ints,
    scales: Floats,
    now: float,
    serial: int,
    table: Floats,
) -> bool:
    """Fill ``table`` with ``columns`` of ``rows``, of which the first have ``scales``.

    ``rows`` are float32 or float64. Returns False, with the table unfinished, if a scaled value or
    a stamp is not finite.
    """
    for row in range(len(rows)):
        finite = math.isfinite(stamps[row])
        for i in range(scales.size):
            table[row, i] = value = rows[row, columns[i]] * scales[i]
            finite &= math.isfinite(value)
        if not finite:
            return False
        for i in range(scales.size, columns.size):
            table[row, i] = rows[row, columns[i]]
        table[row, STAMP], table[row, ARRIVAL], table[row, SERIAL] = stamps[row], now, serial + row
    return True


@kernel
def bound_lags(
    table: Floats, shift: float, first: int, rate: float, lag: float
) -> tuple[float, float, float, float, float, float]:
    """The least, greatest and last lag, the least and greatest step in lag, and the least delay.

    A lag is a stamp plus ``shift``, and a delay is an arrival, less the time that the row's index
    implies. The first row has the index ``first``, and the one before it had ``lag``, if not NaN.
    """
    least, greatest, down, up, delay = np.inf, -np.inf, np.inf, -np.inf, np.inf
    for row in range(len(table)):
        due = (first + row) / rate
        before, lag = lag, table[row, STAMP] + shift - due
        step = 0.0 if math.isnan(before) else lag - before
        least, greatest = min(least, lag), max(greatest, lag)
        down, up = min(down, step), max(up, step)
        delay = min(delay, table[row, ARRIVAL] - due)
    return least, greatest, lag, down, up, delay


def warm_up() -> None:
    """Load or compile these kernels now, so that no sample has to wait for it."""
    table = np.zeros((2, 4))
    for rows in (np.zeros((2, 1), np.float32), np.zeros((2, 1))):
        tabulate(rows, np.zeros(2), np.zeros(1, np.int64), np.ones(1), 0.0, 0, table)
    bound_lags(table, 0.0, 0, 1.0, 0.0)
