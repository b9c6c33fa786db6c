"""Resampling, for a sender that reconnects at another rate."""

import numpy as np

from rtmon.sources.faults.sample_table import SERIAL
from rtmon.stream import Floats

FLAT_TO = 0.39
"""Frequencies up to this fraction of the lower rate come through unchanged."""
_CUTOFF = 0.45
_HALF_LENGTH = 24


class Resampler:
    """Windowed-sinc resampler of the first ``channels`` columns; others take the nearest row.

    Output trails input by 24 samples of the lower rate, and a NaN spreads as far to each side.
    """

    def __init__(self, source_rate: float, rate: float, channels: int) -> None:
        self._stride = source_rate / rate
        self._dilation = max(1.0, self._stride)
        self._half_width = int(np.ceil(_HALF_LENGTH * self._dilation))
        self._channels = channels
        self._kept: Floats | None = None
        self._position = float(self._half_width)

    def push(self, rows: Floats) -> Floats:
        if self._kept is None:
            self._kept = np.full((self._half_width, rows.shape[1]), np.nan)
            self._kept[:, SERIAL] = -1
        rows = np.concatenate([self._kept, rows])
        count = max(
            0, int(np.ceil((len(rows) - self._half_width - 1 - self._position) / self._stride))
        )
        positions = self._position + self._stride * np.arange(count)
        nearest = np.rint(positions).astype(np.intp)
        taps = np.arange(-self._half_width, self._half_width + 1)
        offsets = taps + (nearest - positions)[:, None]
        phase = np.pi * offsets / (self._half_width + 1)
        blackman = 0.42 + 0.5 * np.cos(phase) + 0.08 * np.cos(2 * phase)
        weights = np.sinc(2 * _CUTOFF * offsets / self._dilation) * blackman
        weights /= weights.sum(axis=1, keepdims=True)

        result = rows[nearest]
        eeg = rows[:, : self._channels]
        for row, centre in enumerate(nearest):
            near = eeg[centre - self._half_width : centre + self._half_width + 1]
            result[row, : self._channels] = weights[row] @ near
        self._position += self._stride * count
        used = int(self._position) - self._half_width
        self._kept, self._position = rows[used:], self._position - used
        return result
