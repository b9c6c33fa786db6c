"""Noise with the spectrum of resting EEG."""

import numpy as np


def eeg_like(seconds, channels, rate=256):
    """(samples, channels) of 1/f noise with an alpha peak, 15 µV rms."""
    count = round(seconds * rate)
    hertz = np.fft.rfftfreq(count, 1 / rate)
    shape = np.maximum(hertz, 0.5) ** -0.5 + np.exp(-((hertz - 10) ** 2) / 2)
    white = np.random.default_rng(0).normal(size=(channels, count))
    signal = np.fft.irfft(np.fft.rfft(white) * shape, count)
    return np.ascontiguousarray(15 * signal.T / signal.std())
