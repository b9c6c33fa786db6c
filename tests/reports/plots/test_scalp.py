"""Electrode positions on the scalp map."""

import numpy as np

from rtmon.reports.plots.scalp import positions


def test_the_head_is_seen_from_above():
    at = positions()
    assert at["C3"][0] < 0 < at["C4"][0]
    assert at["Oz"][1] < 0 < at["Fpz"][1]
    assert np.hypot(*at["Cz"]) < 0.01
