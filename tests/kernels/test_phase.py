"""Sums of phase differences, against NumPy's complex arithmetic."""

import numpy as np

from rtmon.kernels.phase import sum_phase_differences
from rtmon.kernels.simd import LANES


def test_phasors_have_double_precision_at_any_amplitude_and_silence_adds_nothing():
    rng, n = np.random.default_rng(0), 31
    amplitudes = np.append(np.logspace(-9, 13, LANES - 1), 0)
    phasors = np.exp(2j * np.pi * rng.uniform(size=(n, LANES))) * (amplitudes > 0)
    analytic = np.stack([phasors.real, phasors.imag], axis=1)[None] * amplitudes
    pairings = np.array([(0, a, 0) for a in range(LANES)], np.int64)
    sums, weights = np.zeros((LANES, 3, LANES)), np.sign(amplitudes)[None]
    scratch = np.zeros_like(analytic)
    sum_phase_differences(analytic, n, weights, np.zeros(1, np.int64), scratch, pairings, sums)
    np.testing.assert_allclose(
        sums[:, 0] + 1j * sums[:, 1], phasors.T @ phasors.conj(), atol=1e-13, rtol=0
    )
    np.testing.assert_array_equal(sums[:, 2], n * weights.T @ weights)
