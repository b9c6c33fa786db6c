"""Band power from a short-time Fourier transform of the window alone, with no filter delay."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtmon.features.base import Family, Feature, Parameter, WholeWindow, each_band, each_channel
from rtmon.kernels.zscores import LOG
from rtmon.preprocessing.context import Context
from rtmon.preprocessing.window import Window
from rtmon.stream import Floats

STFT_SEGMENT = Parameter("stft_segment", 0.5, lambda s: 0 < s < math.inf, "seconds above 0")

_SHORTEST = 4  # samples


class StftPower(WholeWindow):
    """Band power in µV² by Welch's method, with a Hann taper."""

    def __init__(self, features: Sequence[Feature], context: Context) -> None:
        seconds, rate = min(STFT_SEGMENT.of(context), context.preprocessing.window), context.rate
        self._length = length = max(_SHORTEST, math.floor(seconds * rate))
        self._taper = np.hanning(length + 1)[:-1]
        # A bin counts for the share of its width that lies in the band.
        edges = (np.arange(length // 2 + 2) - 0.5) * rate / length
        scale = 2 / (rate * (self._taper**2).sum())
        self._weights = {name: scale * np.diff(edges.clip(*b)) for name, b in context.bands.items()}
        self._features = features

    def _spectrum(self, window: Window, channel: int) -> Floats | None:
        """The mean squared transform of the clean segments, which overlap by half."""
        if window.signal.shape[1] < self._length:
            return None
        segments, clean = (
            sliding_window_view(row[channel], self._length)[:: self._length // 2]
            for row in (window.signal, window.clean)
        )
        if not len(segments := segments[clean.all(axis=1)]):
            return None
        centred = segments - segments.mean(axis=1, keepdims=True)
        return (np.abs(np.fft.rfft(centred * self._taper)) ** 2).mean(axis=0)

    def compute(self, window: Window, out: Floats) -> dict[int, str]:
        channels = {feature.channels[0] for feature in self._features}
        spectra = {c: self._spectrum(window, c) for c in channels if window.usable((c,))}
        reasons = {}
        for i, feature in enumerate(self._features):
            if (spectrum := spectra.get(feature.channels[0])) is None:
                reasons[i] = f"no clean segment: {feature.site}"
            else:
                out[i] = spectrum @ self._weights[feature.qualifier]
        return reasons


FAMILIES = (
    Family("stft_power", StftPower, each_band, each_channel, LOG, parameters=(STFT_SEGMENT,)),
)
