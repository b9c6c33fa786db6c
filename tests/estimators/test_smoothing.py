"""Moving mean and median, against pandas."""

import numpy as np
import pandas as pd
import pytest

from rtmon.estimators.smoothing import Smoother, Smoothing


@pytest.mark.parametrize("kind", ["mean", "median"])
@pytest.mark.parametrize("pieces", [1, 7, 300])
def test_smoothing_equals_pandas_across_gaps(kind, pieces):
    random = np.random.default_rng(0)
    times = 0.125 * np.cumsum(random.choice([1, 2, 40], 300, p=[0.9, 0.08, 0.02]))
    values = random.normal(size=(300, 3))
    frame = pd.DataFrame(values.copy(), pd.to_timedelta(times, unit="s"))
    smoother = Smoother(Smoothing(3.0, kind), size=3, hop=0.125)
    for part, ends in zip(
        np.array_split(values, pieces), np.array_split(times, pieces), strict=True
    ):
        smoother.smooth(part, ends)
    np.testing.assert_allclose(values, frame.rolling("3s").agg(kind), atol=1e-12)
