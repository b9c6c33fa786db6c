"""AUC, confusion and calibration, against scikit-learn and closed forms."""

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from rtmon.training.recipe import Recipe
from rtmon.training.trainer import train
from rtmon.training.validation.agreement import hand_till, label_agreement, rating_agreement
from tests.helpers.datasets import PAIRED, cohort

RECIPE = Recipe(features=("power.*",))


def test_hand_till_agrees_with_scikit_learn():
    generator = np.random.default_rng(0)
    targets = generator.choice(3, 300, p=[0.1, 0.6, 0.3])
    said = generator.dirichlet([1, 1, 1], 300) * 0.8 + 0.2 * np.eye(3)[targets]
    expected = roc_auc_score(targets, said, multi_class="ovo")
    assert hand_till(targets, said, np.ones(300)) == pytest.approx(expected)


def test_the_confusion_matrix_holds_the_reported_score():
    data = cohort([*PAIRED, *[(0, "a")] * 5], effect=2)
    found = train(data, RECIPE, permutations=20).assessment
    confusion = label_agreement(data, found.outputs).confusion
    assert confusion.diagonal().mean() == pytest.approx(found.validation.score)


def test_calibration_and_agreement_by_hand():
    data = cohort(PAIRED)
    assert label_agreement(data, np.eye(2)[data.targets] * 0.6 + 0.2).gap == pytest.approx(0.2)
    data = cohort([(s, s) for s in range(5)])
    found = rating_agreement(data, data.targets[:, None] + 0.5)
    assert (found.bias, found.error, found.naive_error) == pytest.approx((0.5, 0.5, 1.2))
    np.testing.assert_allclose(found.calibration[:, 0] - found.calibration[:, 1], 0.5)
