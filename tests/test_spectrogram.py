"""The spectrogram, against SciPy's."""

import numpy as np
from scipy import signal

from rtmon.spectrogram import Spectrogram


def test_it_is_scipys_median_density_however_the_samples_are_cut():
    samples = 4000 + np.random.default_rng(0).normal(0, [5, 10, 20], (20 * 128, 3))
    ends = range(64, len(samples) + 1, 64)
    analysis = Spectrogram(128, 3)
    columns = [each for end in ends for each in analysis.push(samples[end - 64 : end], end)]
    _, _, density = signal.spectrogram(samples.T, 128, "hann", 256, 0)
    smoothed = (density[:, 1:80:2] + 2 * density[:, 2:81:2] + density[:, 3:82:2]) / 4
    assert [time for time, _ in columns] == list(range(2, 21, 2))
    found = np.array([decibels for _, decibels in columns])
    np.testing.assert_allclose(found, 10 * np.log10(np.median(smoothed, axis=0)).T, atol=1e-6)


def test_dead_channels_and_gaps_are_left_out():
    samples = np.random.default_rng(0).normal(0, [0, 0, 10], (6 * 128, 3))
    samples[300] = np.nan
    columns = Spectrogram(128, 3).push(samples, len(samples))
    assert [time for time, _ in columns] == [2, 6]
    assert abs(np.mean(columns[0][1]) - 10 * np.log10(100 / 64)) < 2
