"""A streaming spectrogram (density spectral array) of the raw signal, for the eye."""

import numpy as np

from rtmon.stream import Floats

SEGMENT = 2.0
"""Seconds in a column."""
TOP = 40
"""The most rows. Row ``i`` is centred on ``i + 1`` Hz."""
DECIBELS = (-15, 20)
"""The ends of the colour scale, re 1 µV²/Hz. It is fixed, so that sessions can be compared."""


class Spectrogram:
    """Hann periodograms of consecutive segments, as the median over the channels."""

    def __init__(self, rate: float, channels: int) -> None:
        self._rate, self._length = rate, max(4, round(SEGMENT * rate))
        taper = np.hanning(self._length + 1)[:-1, None]
        self._taper = taper * np.sqrt(2 / rate / (taper**2).sum())
        rows = np.arange(1, min(TOP + 1, 0.45 * rate))
        distances = abs(rows[:, None] - np.fft.rfftfreq(self._length, 1 / rate))
        self._weights = (1 - distances).clip(0)
        self._weights /= self._weights.sum(axis=1, keepdims=True)
        self._held = np.empty((0, channels))
        self.rows = len(rows)

    def push(self, samples: Floats, end: int) -> list[tuple[float, Floats]]:
        """Take (samples, channels) µV up to sample ``end``. Give each column's end time and dB.

        A channel that is constant or has lost a sample is left out, and a column without any.
        """
        held, columns = np.concatenate([self._held, samples]), []
        while len(held) >= self._length:
            segment, held = held[: self._length], held[self._length :]
            segment = segment[:, np.ptp(segment, axis=0) > 0]
            if segment.size:
                spectrum = np.fft.rfft((segment - segment.mean(axis=0)) * self._taper, axis=0)
                density = np.median(self._weights @ abs(spectrum) ** 2, axis=1)
                columns.append(((end - len(held)) / self._rate, 10 * np.log10(density + 1e-12)))
        self._held = held
        return columns
