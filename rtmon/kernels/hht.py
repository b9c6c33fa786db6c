"""The Hilbert-Huang transform (Huang et al. 1998): instantaneous amplitude and frequency.

Arrays are (samples,) unless stated. Amplitudes are in µV and frequencies in Hz.
"""

import math

import numpy as np
from numpy.typing import NDArray

from rtmon.kernels import Floats, Ints, inlined, kernel, summing

Phasors = NDArray[np.float32]
"""(2, samples): the cosine and sine of a phase."""

_MARGIN = 256  # the least number of samples added past each end before a Hilbert transform


@kernel
def _quick_length(least: int) -> int:
    """The next length whose only prime factors are 2, 3 and 5."""
    length = least + -least % 64
    while True:
        rest = length
        for prime in (2, 3, 5):
            while rest % prime == 0:
                rest //= prime
        if rest == 1:
            return length
        length += 64


@kernel
def _run_on(x: Floats, out: Floats) -> None:
    """Extend ``x`` by a fading reflection about its last extremum, which keeps the phase."""
    n = x.size
    turn = n - 2
    while turn > 0 and (x[turn] - x[turn - 1]) * (x[turn + 1] - x[turn]) > 0:
        turn -= 1
    twice = 2 * n - 2  # the extremum's place, doubled, since it may lie between two samples
    if 2 * turn > n:
        bend = x[turn - 1] - 2 * x[turn] + x[turn + 1]
        twice = 2 * turn + (round((x[turn - 1] - x[turn + 1]) / bend) if bend else 0)
    for i in range(out.size):
        fade = 0.5 + 0.5 * math.cos(math.pi * (i + 1) / (out.size + 1))
        out[i] = fade * x[max(twice - n - i, 0)]


@kernel
def _padded(x: Floats) -> Floats:
    n = x.size
    out = np.empty(_quick_length(n + 2 * _MARGIN))
    for i in range(n):
        out[i] = x[i]
    middle = (n + out.size) // 2
    _run_on(x, out[n:middle])
    _run_on(x[::-1], out[middle:][::-1])
    return out


def quadrature(x: Floats) -> Floats:
    """The Hilbert transform of ``x``, padded so that the FFT sees no jump between its ends."""
    padded = _padded(x)
    spectrum = np.fft.rfft(padded)
    spectrum *= -1j
    return np.fft.irfft(spectrum, out=padded)[: x.size]


@inlined
def _angle(y: float, x: float) -> float:
    """atan2 to within 1e-9, in a form that is vectorised."""
    small, large = min(abs(x), abs(y)), max(abs(x), abs(y))
    past = small > 0.41421356 * large
    t = (small - large if past else small) / ((small + large if past else large) + 1e-300)
    s = t * t
    series = 1 / 11 - s * (1 / 13 - s * (1 / 15 - s * (1 / 17 - s / 19)))
    a = t * (1 - s * (1 / 3 - s * (1 / 5 - s * (1 / 7 - s * (1 / 9 - s * series)))))
    a = a + math.pi / 4 if past else a
    a = math.pi / 2 - a if abs(y) > abs(x) else a
    a = math.pi - a if x < 0 else a
    return -a if y < 0 else a


@summing
def _polar(x: Floats, y: Floats, rate: float, amplitude: Floats, frequency: Floats) -> None:
    n = x.size
    steps = np.empty(n + 1)
    for i in range(n):
        amplitude[i] = math.sqrt(x[i] * x[i] + y[i] * y[i])
    for i in range(n - 1):
        steps[i + 1] = _angle(y[i + 1] * x[i] - x[i + 1] * y[i], x[i + 1] * x[i] + y[i + 1] * y[i])
    steps[0], steps[n] = steps[1], steps[n - 1]
    for i in range(n):
        frequency[i] = (steps[i] + steps[i + 1]) * (rate / (4 * math.pi))


def instantaneous(imf: Floats, rate: float) -> tuple[Floats, Floats]:
    """Amplitude and frequency (central difference of phase) of ``imf``, sampled at ``rate`` Hz."""
    amplitude, frequency = np.empty(imf.size), np.empty(imf.size)
    _polar(imf, quadrature(imf), rate, amplitude, frequency)
    return amplitude, frequency


@kernel
def add_to_bands(
    imf: Floats, amplitude: Floats, frequency: Floats, edges: Floats, signals: Floats, power: Floats
) -> None:
    """Add ``imf``, and ``amplitude``²/2, to each band wherever low <= ``frequency`` < high.

    ``edges`` is (bands, 2) in Hz. ``signals``, in µV, and ``power``, in µV², are (bands, samples).
    """
    for band in range(len(edges)):
        low, high, signal, squares = edges[band, 0], edges[band, 1], signals[band], power[band]
        for i in range(imf.size):
            inside = 1.0 if (frequency[i] >= low) & (frequency[i] < high) else 0.0
            signal[i] += inside * imf[i]
            squares[i] += inside * 0.5 * amplitude[i] * amplitude[i]


@kernel
def add_to_mean_frequency(
    amplitude: Floats, frequency: Floats, weight: Floats, mean: Floats
) -> None:
    """Add an IMF's ``frequency`` to the weighted ``mean``, and its ``amplitude`` to ``weight``."""
    for i in range(amplitude.size):
        weight[i] += amplitude[i]
        mean[i] += (frequency[i] - mean[i]) * amplitude[i] / (weight[i] + 1e-300)


@kernel
def phasors(x: Floats, y: Floats) -> Phasors:
    """Unit phasors of the signal ``x`` with `quadrature` ``y``, in single precision for speed."""
    out = np.empty((2, x.size), np.float32)
    for i in range(x.size):
        scale = 1 / math.sqrt(x[i] * x[i] + y[i] * y[i] + 1e-300)
        out[0, i], out[1, i] = x[i] * scale, y[i] * scale
    return out


@summing
def locking(a: Phasors, b: Phasors, runs: Ints) -> float:
    """The phase-locking value of ``a`` and ``b``, each (2, samples), over the ``runs``."""
    real = imaginary = 0.0
    count = 0
    for r in range(len(runs)):
        for start in range(runs[r, 0], runs[r, 1], 1024):
            end = min(start + 1024, runs[r, 1])
            ac, as_, bc, bs = a[0, start:end], a[1, start:end], b[0, start:end], b[1, start:end]
            along = across = np.float32(0)
            for i in range(ac.size):
                along += ac[i] * bc[i] + as_[i] * bs[i]
                across += as_[i] * bc[i] - ac[i] * bs[i]
            real, imaginary, count = real + float(along), imaginary + float(across), count + ac.size
    return min(math.hypot(real, imaginary) / count, 1.0)
