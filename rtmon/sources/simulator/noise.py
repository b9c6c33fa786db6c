"""Coloured Gaussian noise: seeded, endless, by spectral shaping and overlap-add."""

import zlib
from collections.abc import Iterator, Sequence

import numpy as np

from rtmon.stream import Floats


def generator(purpose: str, *seeds: int) -> np.random.Generator:
    """Random numbers for one purpose, so that adding a source or a channel changes no other."""
    return np.random.default_rng([zlib.crc32(purpose.encode()), *seeds])


def shaped_noise(
    generators: Sequence[np.random.Generator], densities: Floats, rate: float
) -> Iterator[Floats]:
    """Consecutive blocks of (signals, bins - 1) samples.

    ``densities`` is (signals, bins): one-sided power per Hz, evenly from 0 Hz to half the rate.
    Independent frames overlap by half under a sine window. Its squares sum to one, so the
    variance is the same at every sample and there is no start-up transient.
    """
    bins = densities.shape[1]
    block = bins - 1
    scale = np.sqrt(densities * rate * block / 2)
    window = np.sin(np.pi * (np.arange(2 * block) + 0.5) / (2 * block))

    def frame() -> Floats:
        draws = np.array([each.standard_normal(2 * bins) for each in generators])
        return np.fft.irfft(draws.view(np.complex128) * scale) * window

    previous = frame()
    while True:
        current = frame()
        yield previous[:, block:] + current[:, :block]
        previous = current
