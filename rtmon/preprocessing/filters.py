"""Filter design in closed form, so that a run starts without loading scipy.signal."""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from rtmon.kernels.filterbank import POLES
from rtmon.settings import Band
from rtmon.stream import Floats

_NOTCH_Q = 30.0
# The two numbers below were chosen for agreement with zero-phase band power on real EEG.
_CUTOFF = 0.94  # the half-power points, as a share of the way from a band's centre to its edges
_ZERO = 3.0  # the zeros lie at minus this many times the band's centre frequency


def highpass(hertz: float, rate: float) -> list[float]:
    """A second-order Butterworth high-pass, as (b0, b1, b2, a1, a2)."""
    k = math.tan(math.pi * hertz / rate)
    gain = 1 / (1 + math.sqrt(2) * k + k * k)
    return [gain, -2 * gain, gain, 2 * (k * k - 1) * gain, (1 - math.sqrt(2) * k + k * k) * gain]


def shelf(low: float, high: float, rate: float) -> list[float]:
    """A low shelf with Butterworth corners: (low/high)² under ``low`` Hz, and 1 above ``high``."""
    (zeros_gain, *_, b1, b2), (poles_gain, *_, a1, a2) = highpass(low, rate), highpass(high, rate)
    gain = poles_gain / zeros_gain
    return [gain, gain * b1, gain * b2, a1, a2]


def lowpass(hertz: float, rate: float) -> list[list[float]]:
    """A fourth-order Butterworth low-pass, as two of (b0, b1, b2, a1, a2)."""
    k, sections = math.tan(math.pi * hertz / rate), []
    for damping in (2 * math.cos(math.pi / 8), 2 * math.sin(math.pi / 8)):
        scale = 1 / (1 + damping * k + k * k)
        gain, poles = k * k * scale, [2 * (k * k - 1) * scale, (1 - damping * k + k * k) * scale]
        sections.append([gain, 2 * gain, gain, *poles])
    return sections


def bandstop(band: Band, rate: float) -> list[list[float]]:
    """A fourth-order Butterworth band-stop, as two of (b0, b1, b2, a1, a2)."""
    low, high = (math.tan(math.pi * hertz / rate) for hertz in band)
    half = (high - low) / 2 * cmath.exp(0.75j * math.pi)
    middle, sections = 2 * (low * high - 1) / (low * high + 1), []
    for sign in (1, -1):
        analogue = half + sign * cmath.sqrt(half * half - low * high)
        pole = (1 + analogue) / (1 - analogue)
        a1, a2 = -2 * pole.real, abs(pole) ** 2
        gain = (1 + a1 + a2) / (2 + middle)
        sections.append([gain, gain * middle, gain, a1, a2])
    return sections


def notch(hertz: float, rate: float, q: float = _NOTCH_Q) -> list[float]:
    """A second-order notch of width ``hertz / q``, as (b0, b1, b2, a1, a2)."""
    angle = 2 * math.pi * hertz / rate
    gain = 1 / (1 + math.tan(angle / q / 2))
    middle = -2 * gain * math.cos(angle)
    return [gain, middle, gain, middle, 2 * gain - 1]


def analytic_zpk(band: Band, rate: float) -> tuple[complex, NDArray[np.complex128], complex]:
    """A complex Butterworth band-pass: its zero of order POLES, its poles and its gain.

    A Möbius map of frequency carries the low-pass prototype onto the band's positive frequencies
    alone. The gain there is 2, so a cosine comes out as a phasor of the same amplitude.
    """
    shift = _ZERO * math.sqrt(band[0] * band[1])
    middle = 2 / (1 / (band[0] + shift) + 1 / (band[1] + shift)) - shift
    # The same three frequencies map to -1, 0 and 1 at every sampling rate.
    low, middle, high = (math.tan(math.pi * hertz / rate) for hertz in (band[0], middle, band[1]))
    shift = (2 * low * high - middle * (low + high)) / (2 * middle - low - high)
    first, last = 1 / (low + shift), 1 / (high + shift)

    def to_z(warped: NDArray[np.complex128]) -> NDArray[np.complex128]:
        return (1 + 1j * warped) / (1 - 1j * warped)

    prototype = np.append(_CUTOFF * np.exp(1j * np.pi * (np.arange(POLES) + 0.5) / POLES), 0)
    points = to_z(2 / (first + last + prototype * (last - first)) - shift)
    poles, centre = points[:-1], points[-1]
    zero = to_z(np.array(-shift + 0j))
    return complex(zero), poles, complex(2 / np.prod((centre - zero) / (centre - poles)))


def analytic_band(band: Band, rate: float) -> Floats:
    """`analytic_zpk` as the partial fractions that `kernels.filterbank` runs: (1 + POLES, 4)."""
    zero, poles, gain = analytic_zpk(band, rate)
    others = 1 - poles / poles[:, None] + np.eye(POLES)
    residues = gain * (1 - zero / poles) ** POLES / others.prod(axis=1)
    direct = gain * np.prod(zero / poles)
    terms = np.column_stack([np.append(0, poles), np.append(direct, residues)])
    return np.ascontiguousarray(terms).view(np.float64)


def band_delay(band: Band, rate: float, sections: Floats) -> float:
    """Seconds by which power in ``band`` lags, through the biquad ``sections`` and the band-pass.

    This is the group delay averaged over the band, weighted by power gain.
    """
    hertz = np.linspace(*band, 201)
    q = np.exp(-2j * np.pi * hertz / rate)[:, None]
    poles, residues = analytic_band(band, rate).view(np.complex128).T
    b0, b1, b2, a1, a2 = sections.T
    response = (residues / (1 - poles * q)).sum(axis=1)
    response *= ((b0 + b1 * q + b2 * q * q) / (1 + a1 * q + a2 * q * q)).prod(axis=1)
    steps = response[1:] * response[:-1].conj()
    turn = np.average(np.angle(steps), weights=np.abs(steps))
    return float(-turn / (2 * np.pi * (hertz[1] - hertz[0])))
