"""Intrinsic mode functions (IMFs; Huang et al. 1998) and Hilbert-Huang bands, made on demand."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rtmon.features.base import Feature, WholeWindow
from rtmon.kernels import Floats, Ints, emd, hht, runs
from rtmon.preprocessing.context import Context
from rtmon.preprocessing.window import Window

MAX_IMFS = 14
HILBERT_IMFS = 7
"""The IMFs from which bands and frequencies are made."""

_LEAD = 0.25  # seconds left out before a fault, since an artefact starts before it is detected


class NoValueError(Exception):
    """An undefined feature. The text is the reason, without the channel."""


class Modes:
    """The empirical mode decomposition of ``signal``, carried only as far as it is asked for."""

    def __init__(self, signal: Floats, *, segment: int = emd.SEGMENT) -> None:
        self.residue = np.array(signal, np.float64)
        """The signal less the IMFs made so far."""
        self.sifts: list[int] = []
        """The number of sifts that each IMF took."""
        self._imfs: list[Floats] = []
        self._total, self._segment = emd.energy(self.residue, 0.0), segment
        self._spent = False

    def first(self, count: int) -> list[Floats]:
        """The first ``count`` IMFs, fastest first; fewer if the signal has no more."""
        while len(self._imfs) < count and not self._spent:
            imf = np.empty_like(self.residue)
            if sifts := emd.sift(self.residue, self._total, self._segment, imf):
                self._imfs.append(imf)
                self.sifts.append(sifts)
            self._spent = not sifts
        return self._imfs[:count]


class Bands(NamedTuple):
    """Hilbert-Huang band signals in µV, their powers in µV², and the mean frequency in Hz."""

    signals: dict[str, Floats]
    mean_power: dict[str, float]
    max_power: dict[str, float]
    frequency: float


class Decomposed:
    """EMD of one channel's window. Faults are filled in for sifting, and never measured."""

    def __init__(self, window: Window, channel: int, context: Context) -> None:
        self._context = context
        self.runs: Ints = runs.clean_runs(window.clean[channel], round(_LEAD * context.rate))
        """The samples to measure."""
        signal = window.signal[channel]
        self._modes = Modes(runs.bridge(signal, self.runs) if len(self.runs) else signal[:0])
        self._phasors: dict[str, hht.Phasors] = {}

    def imfs(self, count: int) -> list[Floats]:
        """The first ``count`` IMFs, or as many as there are. Raises if there are none."""
        if not (imfs := self._modes.first(count)):
            raise NoValueError("too few IMFs")
        return imfs

    def imf(self, number: int) -> Floats:
        if len(imfs := self.imfs(number)) < number:
            raise NoValueError("too few IMFs")
        return imfs[-1]

    @cached_property
    def bands(self) -> Bands:
        imfs, names = self.imfs(HILBERT_IMFS), self._context.bands
        edges = np.array(list(names.values()), np.float64).reshape(-1, 2)
        signals, power = (np.zeros((len(names), imfs[0].size)) for _ in range(2))
        weight, mean = np.zeros((2, imfs[0].size))
        for imf in imfs:
            amplitude, frequency = hht.instantaneous(imf, self._context.rate)
            hht.add_to_bands(imf, amplitude, frequency, edges, signals, power)
            hht.add_to_mean_frequency(amplitude, frequency, weight, mean)
        return Bands(
            dict(zip(names, signals, strict=True)),
            {name: runs.mean(row, self.runs) for name, row in zip(names, power, strict=True)},
            {name: runs.highest(row, self.runs) for name, row in zip(names, power, strict=True)},
            runs.mean(mean, self.runs),
        )

    def holding(self, band: str) -> Bands:
        """`bands`, provided that some IMF passes through ``band``."""
        if not self.bands.mean_power[band] > 0:
            raise NoValueError("no IMF in the band")
        return self.bands

    def phasors(self, band: str) -> hht.Phasors:
        if band not in self._phasors:
            signal = self.holding(band).signals[band]
            self._phasors[band] = hht.phasors(signal, hht.quadrature(signal))
        return self._phasors[band]


class FromModes(WholeWindow):
    """Base class for EMD features, which share each channel's decomposition."""

    def __init__(self, features: Sequence[Feature], context: Context) -> None:
        self._features, self._context = features, context

    @abstractmethod
    def measure(self, feature: Feature, window: Window) -> float:
        """The value. May raise `NoValueError`."""

    def decomposed(self, window: Window, channel: int) -> Decomposed:
        return window.shared(("emd", channel), lambda: Decomposed(window, channel, self._context))

    def compute(self, window: Window, out: Floats) -> dict[int, str]:
        reasons = {}
        for i, feature in enumerate(self._features):
            if window.usable(feature.channels):
                try:
                    out[i] = self.measure(feature, window)
                except NoValueError as cause:
                    reasons[i] = f"{cause}: {feature.site}"
        return reasons
