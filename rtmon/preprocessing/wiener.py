"""Causal Wiener filters for a band's analytic signal (after Smetanin et al. 2020)."""

import math
from functools import lru_cache

import numpy as np

from rtmon.kernels.envelope import solve_toeplitz
from rtmon.preprocessing import filters
from rtmon.settings import Band
from rtmon.stream import Floats

MEMORY = 1.0
"""Seconds that a filter looks back. Twice as long gains little."""

_TAP_RATE = 125.0  # Hz; a faster signal is averaged down to about this, or to four times the band
_FINER = 8  # frequencies in the design for each tap
# Without a white floor, gain grows wherever the baseline was silent, ready to amplify later noise.
_FLOOR = 1e-3  # of the band's mean density


class Wiener:
    """Wiener filter design. Each of the ``size`` taps weighs the mean of ``stride`` samples.

    The target is an ideal band-pass on positive frequencies alone, ``delay`` seconds late, with the
    phase of the high-pass undone. The error is weighted by the signal's spectrum.
    """

    def __init__(self, band: Band, rate: float, delay: float, highpass: float) -> None:
        self.stride = stride = max(1, math.floor(rate / max(_TAP_RATE, 4 * band[1])))
        self.size = size = max(1, math.floor(MEMORY * rate / stride))
        self._taper = np.hanning(size + 2)[1:-1]

        hertz, half = (
            np.fft.fftfreq(_FINER * size, stride / rate),
            rate / stride / size / _FINER / 2,
        )
        overlap = np.minimum(hertz + half, band[1]) - np.maximum(hertz - half, band[0])
        self._inside = np.maximum(overlap, 0) / (2 * half)
        q = np.exp(-2j * np.pi * hertz / rate)
        b0, b1, b2, a1, a2 = filters.highpass(highpass, rate)
        cleaning = (b0 + b1 * q + b2 * q * q) / (1 + a1 * q + a2 * q * q)
        self._droop = np.sinc(hertz * stride / rate) / np.sinc(hertz / rate)
        remaining = delay - (stride - 1) / 2 / rate
        turn = np.exp(-1j * (2 * np.pi * hertz * remaining + np.angle(cleaning)))
        self._target = 2 * self._inside * turn / self._droop
        self._typical = self._relative(np.abs(cleaning) ** 2 / np.maximum(np.abs(hertz), 1.0))
        self.general = self._solve(self._typical)
        """The taps for a 1/f spectrum: (size, real and imaginary), the latest sample's first."""

    def periodograms(self, recent: Floats) -> Floats:
        """(rows, size + 1), of signals that are averaged as the taps take them: (rows, size)."""
        return np.abs(np.fft.rfft(recent * self._taper, 2 * self.size)) ** 2

    def fit(self, power: Floats, trust: float) -> Floats:
        """The taps for a sum of `periodograms`, given the weight ``trust`` against 1/f."""
        with np.errstate(all="ignore"):
            lags = np.fft.irfft(power)[: self.size]
            own = self._relative(np.fft.hfft(lags, len(self._target)))
            taps = self._solve(trust * own + (1 - trust) * self._typical)
        return taps if np.isfinite(taps).all() else self.general

    def _relative(self, spectrum: Floats) -> Floats:
        return spectrum * (self._inside.sum() / (spectrum * self._inside).sum())

    def _solve(self, spectrum: Floats) -> Floats:
        spectrum = spectrum + _FLOOR
        column = np.ascontiguousarray(np.fft.ifft(spectrum)[: self.size].real)
        cross = np.fft.ifft(spectrum * self._target)[: self.size]
        taps = solve_toeplitz(column, cross.view(np.float64).reshape(-1, 2))
        # Least squares underestimates the amplitude, so rescale to the band's true power.
        gain = np.abs(np.fft.fft(taps.view(np.complex128)[:, 0], len(spectrum))) * self._droop / 2
        weights = spectrum * self._inside
        return taps / np.sqrt((weights * gain**2).sum() / weights.sum())


wiener_for = lru_cache(maxsize=256)(Wiener)
