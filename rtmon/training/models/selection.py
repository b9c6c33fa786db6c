"""Feature rankings for selection. Each scores every column; higher is better."""

import numpy as np
from scipy.stats import rankdata
from sklearn.feature_selection import f_classif, r_regression
from sklearn.linear_model import Ridge, RidgeClassifier

from rtmon.stream import Floats


def _is_labels(targets: np.ndarray) -> bool:
    return targets.dtype.kind == "i"


def anova(inputs: np.ndarray, targets: np.ndarray) -> Floats:
    """The F statistic between classes; for ratings, the size of the correlation."""
    scores = f_classif(inputs, targets)[0] if _is_labels(targets) else r_regression(inputs, targets)
    return np.nan_to_num(np.abs(scores))


def wilcoxon(inputs: np.ndarray, targets: np.ndarray) -> Floats:
    """`anova` on ranks, which orders features as the rank-sum or Kruskal-Wallis test does."""
    return anova(rankdata(inputs, axis=0), targets if _is_labels(targets) else rankdata(targets))


def weights(inputs: np.ndarray, targets: np.ndarray) -> Floats:
    """The size of each feature's weight in a regularised linear model of them all."""
    alpha = 0.1 * len(inputs)
    linear = (
        RidgeClassifier(alpha, class_weight="balanced") if _is_labels(targets) else Ridge(alpha)
    )
    return np.linalg.norm(np.atleast_2d(linear.fit(inputs, targets).coef_), axis=0)


RANKINGS = {"anova": anova, "wilcoxon": wilcoxon, "weights": weights}
