"""Ordered k-means stages, on clusters with known centres."""

import numpy as np
import pytest
from sklearn.cluster import KMeans

from rtmon.training.models.stages import fit_stages


@pytest.mark.parametrize("count", [2, 4])
def test_stages_are_the_nearest_centres_in_rising_order(count):
    generator = np.random.default_rng(0)
    truth = generator.integers(count, size=400)
    inputs = (3.0 * truth + generator.normal(0, 0.3, 400))[:, None]
    model = fit_stages(KMeans(count, n_init=3, random_state=0), inputs, np.arange(400) % 5)
    np.testing.assert_array_equal(model.predict(inputs), truth)
    midway = (inputs[truth == 0].mean() + inputs[truth == 1].mean()) / 2
    np.testing.assert_allclose(model.predict_proba([[midway]])[0, :2], 0.5, atol=1e-3)
