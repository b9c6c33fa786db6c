"""Running statistics, against NumPy."""

import numpy as np

from rtmon.reports.session.running_stats import DecimatedSeries, Log


def test_decimation_keeps_exact_means():
    values = np.random.default_rng(0).normal(size=6400)
    values[:12] = np.nan
    series = DecimatedSeries(0.125)
    for hop, value in enumerate(values, 1):
        series.add(hop / 8, value)
    expected = np.ma.masked_invalid(values.reshape(800, 8)).mean(axis=1).filled(np.nan)
    np.testing.assert_allclose(series.bins(), expected)
    np.testing.assert_allclose(series.coarse(100).bins()[1:], values.reshape(100, 64)[1:].mean(1))


def test_values_may_come_late_in_crowds_or_not_at_all():
    series = DecimatedSeries(1.0, 2)
    for value in range(200):
        series.add(2.5, [value, None])
    series.add(0.0, (1, 2))
    series.add(3.5, None)
    series.add(0.5, (3, np.inf))
    times, means = series.points()
    assert times.tolist() == [0.5, 2.5, 3.5]
    np.testing.assert_array_equal(means, [[2, 2], [99.5, np.nan], [np.nan, np.nan]])


def test_notices_that_differ_only_in_numbers_are_folded():
    log = Log(folds=True)
    for time in range(1000):
        log.add(time, f"Lost {time / 8} s.")
    log.add(1000, "O1 is flat.")
    log.add(1001, "O2 is flat.")
    assert [(line.time, line.last, line.count) for line in log.lines] == [
        (0, 999, 1000),
        (1000, 1000, 1),
        (1001, 1001, 1),
    ]
