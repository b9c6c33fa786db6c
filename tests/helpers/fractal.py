"""The fractal kernels, by default on the whole of a signal."""

import numpy as np

from rtmon.kernels import fractal


def _runs(x, runs):
    return np.array([[0, x.size]], np.int64) if runs is None else runs


def higuchi(x, kmax, runs=None):
    return fractal.higuchi(x, kmax, _runs(x, runs))


def petrosian(x, runs=None):
    return fractal.petrosian(x, _runs(x, runs))


def katz(x, planar, runs=None):
    return fractal.katz(x, planar, _runs(x, runs))


def dfa(x, longest, runs=None):
    return fractal.dfa(x, longest, _runs(x, runs))
