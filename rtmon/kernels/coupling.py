"""Cross-frequency coupling: zero-phase band-pass filters, PAC and phase-phase coupling."""

import math

import numpy as np

from rtmon.kernels import Floats, Ints, inlined, kernel, summing
from rtmon.kernels.simd import LANES, Vector, fma, load, splat, store

PAC, NPAC, PPC = range(3)

SECTIONS = 3
_PAD = 3 * (2 * SECTIONS + 1)  # samples reflected past each end, as scipy.signal.sosfiltfilt does


@inlined
def _section(x: Vector, first: Vector, second: Vector, sections: Floats, at: int) -> Vector:
    """One step of g(1 - z^-2)/(1 + a1 z^-1 + a2 z^-2): the output, and the two new states."""
    x = x * load(sections, at)
    y = x + first
    minus_a1, minus_a2 = load(sections, at + LANES), load(sections, at + 2 * LANES)
    return y, fma(minus_a1, y, second), minus_a2 * y - x


@kernel
def _sweep(work: Floats, sections: Floats, start: int, stop: int, step: int) -> None:
    """One filter pass in place. The first value is subtracted, to start in the steady state."""
    level = load(work, start * LANES)
    a1 = a2 = b1 = b2 = c1 = c2 = splat(0.0)
    for i in range(start, stop, step):
        y, a1, a2 = _section(load(work, i * LANES) - level, a1, a2, sections, 0)
        y, b1, b2 = _section(y, b1, b2, sections, 3 * LANES)
        y, c1, c2 = _section(y, c1, c2, sections, 6 * LANES)
        store(work, i * LANES, y)


@kernel
def zero_phase(x: Floats, sections: Floats, out: Floats) -> None:
    """Filter ``x``, (samples,), forward and backward into each row of ``out``, (bands, samples).

    ``sections`` is (tiles, SECTIONS, 3, LANES): g, -a1 and -a2, with a band in each lane.
    """
    n = x.size
    pad = min(_PAD, n - 1)
    total = n + 2 * pad
    work = np.empty((total, LANES))
    for tile in range(len(sections)):
        for i in range(pad):
            store(work, i * LANES, splat(2 * x[0] - x[pad - i]))
            store(work, (pad + n + i) * LANES, splat(2 * x[n - 1] - x[n - 2 - i]))
        for i in range(n):
            store(work, (pad + i) * LANES, splat(x[i]))
        _sweep(work, sections[tile], 0, total, 1)
        _sweep(work, sections[tile], total - 1, -1, -1)
        middle = work[pad:]
        for lane in range(min(LANES, len(out) - tile * LANES)):
            row = out[tile * LANES + lane]
            for i in range(n):
                row[i] = middle[i, lane]


def quadrature(bands: Floats) -> Floats:
    """The Hilbert transform of each row of ``bands``, (bands, samples), by FFT without padding."""
    spectra = np.fft.rfft(bands)
    spectra *= -1j  # irfft drops what this leaves at 0 Hz and at half the rate
    return np.fft.irfft(spectra, bands.shape[1])


@summing
def _polar(cosine: Floats, sine: Floats, amplitude: Floats) -> float:
    """Scale an analytic signal to unit length in place, keep its amplitude, and sum that."""
    total = 0.0
    for i in range(amplitude.size):
        size = math.sqrt(cosine[i] * cosine[i] + sine[i] * sine[i])
        scale = 1 / size
        cosine[i] *= scale
        sine[i] *= scale
        amplitude[i] = size
        total += size
    return total


@summing
def _weighted(weight: Floats, cosine: Floats, sine: Floats) -> float:
    """The length of the sum of weight · exp(iφ)."""
    real = imaginary = 0.0
    for i in range(weight.size):
        real += weight[i] * cosine[i]
        imaginary += weight[i] * sine[i]
    return math.hypot(real, imaginary)


@summing
def _locked(cos_a: Floats, sin_a: Floats, cos_b: Floats, sin_b: Floats) -> float:
    """The length of the sum of exp(i(φa - φb))."""
    real = imaginary = 0.0
    for i in range(cos_a.size):
        real += cos_a[i] * cos_b[i] + sin_a[i] * sin_b[i]
        imaginary += sin_a[i] * cos_b[i] - cos_a[i] * sin_b[i]
    return math.hypot(real, imaginary)


@kernel
def _multiplied(cosine: Floats, sine: Floats, times: int) -> tuple[Floats, Floats]:
    """The cosine and sine of ``times`` the phase."""
    if times == 1:
        return cosine, sine
    real, imaginary = cosine.copy(), sine.copy()
    for _ in range(times - 1):
        for i in range(real.size):
            a, b = real[i], imaginary[i]
            real[i], imaginary[i] = a * cosine[i] - b * sine[i], a * sine[i] + b * cosine[i]
    return real, imaginary


@kernel
def couple(real: Floats, imaginary: Floats, wanted: Ints, out: Floats) -> None:
    """Coupling between analytic signals. ``real`` and ``imaginary`` are (bands, samples).

    Both are overwritten. A row of ``wanted`` is an index into ``out``; PAC, NPAC or PPC; the slow
    band; the fast band; and for PPC the multiples n and m of their phases. PAC is the mean vector
    length (Canolty 2006), in µV. NPAC and PPC run from 0 to 1.
    """
    bands, count = real.shape
    amplitude, totals = np.empty((bands, count)), np.empty(bands)
    for band in range(bands):
        totals[band] = _polar(real[band], imaginary[band], amplitude[band])
    for row in range(len(wanted)):
        place, kind, slow, fast, n, m = wanted[row]
        if kind == PPC:
            cos_a, sin_a = _multiplied(real[slow], imaginary[slow], n)
            cos_b, sin_b = _multiplied(real[fast], imaginary[fast], m)
            out[place] = _locked(cos_a, sin_a, cos_b, sin_b) / count
        else:
            length = _weighted(amplitude[fast], real[slow], imaginary[slow])
            out[place] = length / (count if kind == PAC else totals[fast])
