"""Scalp maps."""

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from rtmon.reports.plots.scalp import positions, topomap


def test_the_head_is_seen_from_above():
    at = positions()
    assert at["C3"][0] < 0 < at["C4"][0]
    assert at["Oz"][1] < 0 < at["Fpz"][1]
    assert np.hypot(*at["Cz"]) < 0.01


def test_a_map_of_an_epoc_makes_up_no_hollow_or_peak():
    epoc = ["AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4"]
    levels = np.random.default_rng(0).uniform(0.5, 1, len(epoc))
    axes = Figure().add_subplot()
    topomap(axes, dict(zip(epoc, levels, strict=True)), ScalarMappable())
    (image,) = axes.images
    pixels = np.ma.filled(image.get_array(), np.nan)
    assert levels.min() <= pixels.min() <= pixels.max() <= levels.max()
    columns, rows = ((np.array([positions()[n] for n in epoc]) + 1) / 2 * len(pixels)).astype(int).T
    np.testing.assert_allclose(pixels[rows, columns], levels, atol=0.02)
