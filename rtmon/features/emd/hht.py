"""Features of the Hilbert-Huang transform (Huang et al. 1998), and the Hilbert spectrum."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rtmon.errors import UserError
from rtmon.features.base import (
    Family,
    Feature,
    each_band,
    each_channel,
    each_mirror_pair,
    each_pair,
    unqualified,
)
from rtmon.features.emd.modes import (
    HILBERT_IMFS,
    MAX_IMFS,
    Decomposed,
    FromModes,
    Modes,
    NoValueError,
)
from rtmon.kernels import Floats, hht, runs
from rtmon.kernels.zscores import FISHER, IDENTITY, LOG, LOGIT
from rtmon.preprocessing.window import Window
from rtmon.settings import STANDARD_BANDS

_LEAST_OVERLAP = 0.25  # of the window: two channels must be clean together for this long


class HilbertHuang(FromModes):
    """Hilbert-Huang band power, PLV and similarity, and EMD entropy and mean frequency."""

    def measure(self, feature: Feature, window: Window) -> float:
        name, band = feature.family.name, feature.qualifier
        a, b = (self.decomposed(window, feature.channels[i]) for i in (0, -1))
        match name:
            case "emd_entropy":
                return _entropy(a)
            case "emd_frequency":
                return a.bands.frequency
            case "hht_power":
                return a.holding(band).mean_power[band]
            case "hht_maxpower":
                return a.holding(band).max_power[band]
            case "hht_relpower":
                power = a.holding(band).mean_power
                total = sum(power.get(standard, 0.0) for standard in STANDARD_BANDS)
                return power[band] / total if total else math.nan
        both = runs.common_runs(a.runs, b.runs)
        if runs.length(both) < _LEAST_OVERLAP * window.signal.shape[1]:
            raise NoValueError("seldom clean together")
        if name == "hht_plv":
            return hht.locking(a.phasors(band), b.phasors(band), both)
        return runs.correlation(a.holding(band).signals[band], b.holding(band).signals[band], both)


def _entropy(source: Decomposed) -> float:
    energies = [runs.mean_product(imf, imf, source.runs) for imf in source.imfs(MAX_IMFS)]
    total = sum(energies)
    return sum(each / total * math.log(total / each) for each in energies if each > 0)


class HilbertSpectrum(NamedTuple):
    """A Hilbert spectrum: power by time and instantaneous frequency."""

    times: Floats
    """The edges of the time bins, in seconds."""
    frequencies: Floats
    """The edges of the frequency bins, in Hz."""
    power: Floats
    """(times, frequencies), in µV²: a row sums to the mean power of its time bin."""


def hilbert_spectrum(
    signal: ArrayLike, rate: float, *, seconds: float = 0.25, hertz: float = 0.5, top: float = 45.0
) -> HilbertSpectrum:
    """The Hilbert spectrum of the first 7 IMFs of ``signal``, (samples,), in µV at ``rate`` Hz.

    Bins are ``seconds`` by ``hertz``, up to ``top`` Hz. Samples that are NaN are left out, and a
    time bin with no others is NaN.
    """
    x = np.array(signal, np.float64)
    if x.ndim != 1 or not np.isfinite(x).any():
        raise UserError("A Hilbert spectrum needs samples of one channel.", "Pass a 1-D array.")
    if not all(0 < value < math.inf for value in (rate, seconds, hertz, top)):
        raise UserError("The rate and the bins must be above zero.", "Give positive numbers.")
    known = np.isfinite(x)
    step = max(1, round(seconds * rate))
    times = np.append(np.arange(0, x.size, step), x.size) / rate
    frequencies = hertz * np.arange(math.ceil(min(top, rate / 2) / hertz) + 1.0)
    when, bins = (np.flatnonzero(known) + 0.5) / rate, (times, frequencies)
    power = np.zeros((times.size - 1, frequencies.size - 1))
    for imf in Modes(runs.bridge(x, runs.clean_runs(known, 0))).first(HILBERT_IMFS):
        amplitude, frequency = hht.instantaneous(imf, float(rate))
        power += np.histogram2d(when, frequency[known], bins, weights=amplitude[known] ** 2 / 2)[0]
    counts = np.histogram(when, times)[0]
    return HilbertSpectrum(times, frequencies, power / np.where(counts, counts, np.nan)[:, None])


# An IMF's frequency range depends on the sampling rate, so all of these are rate-bound.
FAMILIES = tuple(
    Family(name, HilbertHuang, bands, sites, scale, symmetric=sites is each_pair, rate_bound=True)
    for name, bands, sites, scale in (
        ("hht_power", each_band, each_channel, LOG),
        ("hht_maxpower", each_band, each_channel, LOG),
        ("hht_relpower", each_band, each_channel, LOGIT),
        ("hht_plv", each_band, each_pair, FISHER),
        ("hht_similarity", each_band, each_mirror_pair, FISHER),
        ("emd_entropy", unqualified, each_channel, IDENTITY),
        ("emd_frequency", unqualified, each_channel, IDENTITY),
    )
)
