"""The covariances on which artefacts are detected, against NumPy."""

import numpy as np
import pytest

from rtmon.kernels.simd import LANES, tiles_for
from rtmon.kernels.subspace import COPIES, covariances


@pytest.mark.parametrize("channels", [1, 4, 8, 9, 19, 32])
def test_covariances_weigh_a_ring_from_its_oldest_sample_to_its_newest(channels):
    span, at, lanes = 31, 7, tiles_for(channels) * LANES
    signal = np.random.default_rng(0).normal(size=(COPIES, span, lanes))
    out = np.full((COPIES, channels, channels), np.nan)
    covariances(np.roll(signal, at, axis=1), at, np.full((lanes, lanes), np.nan), out)
    weights, own = np.arange(1, span + 1), signal[..., :channels]
    expected = np.einsum("t,kti,ktj->kij", weights / weights.sum(), own, own)
    np.testing.assert_allclose(out, expected, rtol=0, atol=1e-14)
