"""Permutation importance, on a planted effect and on noise."""

import numpy as np
import pytest

from rtmon.training.models.fitting import candidates
from rtmon.training.recipe import Recipe
from rtmon.training.validation.importance import measure_importance
from rtmon.training.validation.sweeps import sweep_counts
from tests.helpers.datasets import PAIRED, cohort

RECIPE = Recipe(features=("power.*",))
PLAIN = candidates(RECIPE, labelled=True)[0]


def test_importance_finds_the_planted_band_and_site():
    data = cohort(PAIRED, effect=6)
    found = measure_importance(data, PLAIN)
    assert data.features[0].name == "power.theta.F3"
    for rises, planted in ((found.kinds, "power.theta"), (found.sites, "F3")):
        others = [rise.mean() for name, rise in rises.items() if name != planted]
        assert rises[planted].mean() > 5 * max(others)
    r = np.corrcoef(data.inputs[:, 0], data.targets)[0, 1]
    assert found.closest[0] == ("power.theta.F3", "b", pytest.approx(r**2))


@pytest.mark.slow
def test_memorised_noise_is_neither_important_nor_rewarded_by_selection():
    """Every one of these models is perfect on the rows that it was fitted on."""
    cohorts = [cohort(PAIRED, seed=seed, pattern="p*") for seed in range(8)]
    curves = [[p.score for p in sweep_counts(d, PLAIN, "balanced_accuracy")] for d in cohorts]
    assert np.abs(np.mean(curves, axis=0) - 0.5).max() < 0.12
    rises = [list(measure_importance(data, PLAIN).kinds.values()) for data in cohorts]
    assert abs(np.mean(rises)) < 0.03
