"""The strongest rivals for one hop: NumPy and SciPy, as an expert would write them.

Each takes the newest (samples, channels) µV, and gives its values in the order of rtmon's.
Neither judges the signal's quality, nor copes with a lost sample or a chunk of another length.
"""

import numpy as np
from scipy import fft, signal

from rtmon.preprocessing import filters
from rtmon.settings import STANDARD_BANDS, Band


class RfftPower:
    """Band powers in µV² from a Hann window, one batched FFT and a matrix product. No cleaning.

    A circular shift does not change power, so the samples stay in a ring and the taper turns.
    """

    def __init__(self, channels: int, rate: int, window: float) -> None:
        size = round(window * rate)
        self._ring, self._tapered = np.zeros((2, channels, size))
        hann = signal.get_window("hann", size)
        self._hann_twice, self._at = np.tile(hann, 2), 0
        low, high = np.array(list(STANDARD_BANDS.values())).T[:, :, None]
        hertz = fft.rfftfreq(size, 1 / rate)
        hertz = hertz[hertz < high.max()]
        bands = ((low <= hertz) & (hertz < high)) * 2 / (size * np.sum(hann**2))
        self._bands = np.repeat(bands, 2, axis=1)  # For the real and the imaginary part.

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        size = self._ring.shape[1]
        self._ring[:, self._at : self._at + len(samples)] = samples.T
        self._at = at = (self._at + len(samples)) % size
        np.multiply(self._ring, self._hann_twice[size - at : 2 * size - at], out=self._tapered)
        parts = fft.rfft(self._tapered).view(np.float64)[:, : self._bands.shape[1]]
        return (self._bands @ (parts * parts).T).ravel()


def _analytic_sections(band: Band, rate: int) -> np.ndarray:
    """rtmon's complex band-pass as second-order sections."""
    zero, poles, gain = filters.analytic_zpk(band, rate)
    sections = np.array([[*np.poly([zero, zero]), *np.poly(pair)] for pair in poles.reshape(-1, 2)])
    sections[0, :3] *= gain
    return sections


class SosfiltHop:
    """z-scores of band powers and all-pairs PLV, from stateful `sosfilt` on the new samples.

    Complex band-passes give the analytic signals, and one batched matrix product the phase
    differences. A ring of partial sums keeps the window's totals. Set `mean` and `scale` to the
    baseline's; until then the values are log power and Fisher's z of PLV.
    """

    def __init__(self, channels: int, rate: int, window: float, hop: float) -> None:
        notches = [np.concatenate(signal.iirnotch(hertz, 30, fs=rate)) for hertz in (50, 60)]
        self._cleaning = np.vstack([signal.butter(2, 0.5, "high", fs=rate, output="sos"), *notches])
        self._cleaning_state = np.zeros((len(self._cleaning), channels, 2))
        self._bands = [_analytic_sections(band, rate) for band in STANDARD_BANDS.values()]
        self._states = [np.zeros((len(sos), channels, 2), complex) for sos in self._bands]
        count, hops = len(self._bands), round(window / hop)
        self._analytic = np.zeros((count, channels, round(hop * rate)), complex)
        self._pairs = np.flatnonzero(np.triu(np.ones((count, channels, channels)), 1))
        self._powers = count * channels
        self._ring = np.zeros((hops, self._powers + 2 * self._pairs.size))
        self._total, self._slot, self._span = np.zeros(self._ring.shape[1]), 0, window * rate
        self.mean = np.zeros(self._powers + self._pairs.size)
        self.scale = np.ones_like(self.mean)

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        analytic, states, total, powers = self._analytic, self._states, self._total, self._powers
        cleaned, self._cleaning_state = signal.sosfilt(
            self._cleaning, samples.T, zi=self._cleaning_state
        )
        for i, sos in enumerate(self._bands):
            analytic[i], states[i] = signal.sosfilt(sos, cleaned, zi=states[i])
        energy = analytic.real**2 + analytic.imag**2
        analytic *= 1 / np.sqrt(energy)
        products = analytic @ analytic.conj().transpose(0, 2, 1)

        sums, self._slot = self._ring[self._slot], (self._slot + 1) % len(self._ring)
        total -= sums
        sums[:powers] = energy.sum(axis=2).ravel()
        sums[powers:] = products.take(self._pairs).view(np.float64)
        total += sums
        power = np.log(total[:powers] / (2 * self._span))
        plv = np.arctanh(np.abs(total[powers:].view(complex)) / self._span)
        return (np.concatenate([power, plv]) - self.mean) * self.scale
