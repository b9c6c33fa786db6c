"""Signals with known properties, and a pipeline's output as arrays."""

import numpy as np

from rtmon import Pipeline, Settings, StreamInfo

CAP = "Fp1 Fp2 F3 F4 F7 F8 T7 T8 C3 C4 P7 P8 P3 P4 O1 O2 Fz Cz Pz".split()  # noqa: SIM905


def noise(seconds, channels, *, rate=256, seed=0, size=10.0):
    return np.random.default_rng(seed).normal(0, size, (round(seconds * rate), channels))


def tone(hertz, seconds, *, amplitude=20.0, rate=256, phase=1.0):
    return amplitude * np.cos(2 * np.pi * hertz * np.arange(round(seconds * rate)) / rate + phase)


def hops_of(samples, *features, rate=256, channels=None, models=(), rails=None, **settings):
    info = StreamInfo(channels or CAP[: samples.shape[1]], rate, rails=rails)
    return Pipeline(info, Settings(features=features, **settings), models=models).push(samples)


def table(hops):
    """Times, and (hops, features) values."""
    return np.array([hop.time for hop in hops]), np.array([hop.values for hop in hops])


def at(hops, time):
    return next(hop for hop in hops if hop.time >= time)
