"""The normative index, against its closed form."""

import numpy as np

from rtmon.training.models.norm_index import NormIndex


def test_the_index_is_the_mean_of_three_z_scores():
    generator = np.random.default_rng(0)
    inputs = generator.normal(size=(4000, 4))
    ratings = 7 * (inputs[:, 0] - inputs[:, 1])
    names = ["petrosian.imf1.Fz", "petrosian.imf2.Fz", "hht_plv.gamma.C3-C4", "hht_plv.gamma.F7-F8"]
    model = NormIndex(falling="hht_plv.*").solve(inputs, ratings, np.ones(4000), names)
    np.testing.assert_allclose(3 * model.coef_, [0.5**0.5, -(0.5**0.5), -1, -1], atol=0.03)
