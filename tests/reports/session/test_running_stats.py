"""Running statistics, against NumPy."""

import numpy as np

from rtmon.reports.session.running_stats import DecimatedSeries


def test_decimation_keeps_exact_means():
    values = np.random.default_rng(0).normal(size=6400)
    values[:12] = np.nan
    series = DecimatedSeries(0.125)
    for hop, value in enumerate(values, 1):
        series.add(hop / 8, value)
    expected = np.ma.masked_invalid(values.reshape(800, 8)).mean(axis=1).filled(np.nan)
    np.testing.assert_allclose(series.bins(), expected)
    np.testing.assert_allclose(series.coarse(100).bins()[1:], values.reshape(100, 64)[1:].mean(1))
