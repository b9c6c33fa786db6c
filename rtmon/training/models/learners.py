"""The classifiers and regressors that a recipe can name. Each exports to ONNX."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from sklearn.calibration import CalibratedClassifierCV
from sklearn.cluster import KMeans
from sklearn.decomposition import TruncatedSVD
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis, QuadraticDiscriminantAnalysis
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.svm import SVC, SVR

from rtmon.stream import Floats
from rtmon.training.data.dataset import Indices, group_folds
from rtmon.training.models.linear import as_logistic
from rtmon.training.models.norm_index import NormIndex
from rtmon.training.models.patterns import Strongest, match_patterns
from rtmon.training.models.ridge import best_penalty
from rtmon.training.models.stages import fit_stages


class Examples(NamedTuple):
    """A training set: (rows, features) inputs, with a target, weight and unit for each row."""

    inputs: np.ndarray
    targets: np.ndarray
    weights: Floats
    units: Indices
    """Each row's subject or trial, which no split may cut."""
    names: Sequence[str] = ()
    """Each column's feature."""


Fit = Callable[[Any, Examples], list[Any]]
"""Fits an estimator, and gives the steps."""


def _weighted(estimator: Any, rows: Examples) -> list:
    return [estimator.fit(rows.inputs, rows.targets, sample_weight=rows.weights)]


def _unweighted(estimator: Any, rows: Examples) -> list:
    return [estimator.fit(rows.inputs, rows.targets)]


def _trees(estimator: Any, rows: Examples) -> list:
    """Fit on inputs less their last bit, so that a threshold midway between two is a float32.

    ONNX holds thresholds as float32. One that it had to round could cross a value.
    """
    even = (rows.inputs.astype(np.float32).view(np.int32) & ~1).view(np.float32)
    return [estimator.fit(even, rows.targets)]


def _equal_priors(estimator: Any, rows: Examples) -> list:
    count = len(np.unique(rows.targets))
    return _unweighted(estimator.set_params(priors=np.full(count, 1 / count)), rows)


def _discriminant(estimator: Any, rows: Examples) -> list:
    """LDA's weights in a logistic model: exported as it is, two-class LDA doubles its log odds."""
    (fitted,) = _equal_priors(estimator, rows)
    return [as_logistic(fitted.coef_, fitted.intercept_, fitted.classes_)]


def inner_folds(rows: Examples, most: int) -> list[tuple[Indices, Indices]]:
    """Grouped (train, test) folds. Empty if one would have to be fitted without a class."""
    every, tests = np.arange(len(rows.targets)), group_folds(rows.units, rows.targets, most)
    folds = [(np.setdiff1d(every, test), test) for test in tests]
    classes = set(rows.targets) if rows.targets.dtype.kind == "i" else set()
    return folds if all(classes <= set(rows.targets[train]) for train, _ in folds) else []


def calibrated(estimator: Any, rows: Examples) -> list:
    """Platt scaling on held-out margins or, where a class has one unit, on the fitted ones."""
    every = np.arange(len(rows.targets))
    folds = inner_folds(rows, 3) or [(every, every)]
    return _weighted(CalibratedClassifierCV(estimator, cv=folds, ensemble=False), rows)


def _fisher_knn(estimator: Any, rows: Examples) -> list:
    inputs, targets = rows.inputs, rows.targets
    fisher = LinearDiscriminantAnalysis(solver="eigen", shrinkage="auto")
    try:
        fisher.fit(inputs, targets)
    except np.linalg.LinAlgError:  # Ledoit and Wolf shrink a class of two rows by nothing.
        fisher.set_params(shrinkage=0.5).fit(inputs, targets)
    axes = fisher.scalings_[:, : len(fisher.classes_) - 1].T
    # LDA as a transformer does not export. This step is a bare product with `components_`.
    projection = TruncatedSVD(len(axes))
    projection.components_, projection.n_features_in_ = axes.astype(np.float32), inputs.shape[1]
    estimator.set_params(n_neighbors=min(estimator.n_neighbors, len(targets)))
    return [projection, estimator.fit(projection.transform(inputs), targets)]


def _clusters(estimator: Any, rows: Examples) -> list:
    """k-means without the targets, then a linear model of the distances to the centres."""
    distances = estimator.fit(rows.inputs, sample_weight=rows.weights).transform(rows.inputs)
    linear = LogisticRegression(max_iter=500) if rows.targets.dtype.kind == "i" else Ridge()
    return [estimator, *_weighted(linear, rows._replace(inputs=distances))]


def _tuned_ridge(estimator: Any, rows: Examples) -> list:
    alpha = best_penalty(rows.inputs, rows.targets, rows.weights, rows.units)
    return _weighted(estimator.set_params(alpha=alpha), rows)


def _within_ridge(estimator: Any, rows: Examples) -> list:
    """Fixed-effects ridge: the slopes come from the changes within each subject or trial."""
    centred = np.column_stack([rows.inputs, rows.targets]).astype(float)
    for unit in np.unique(rows.units):
        centred[rows.units == unit] -= centred[rows.units == unit].mean(axis=0)
    _tuned_ridge(estimator, rows._replace(inputs=centred[:, :-1], targets=centred[:, -1]))
    estimator.intercept_ += np.average(
        rows.targets - estimator.predict(rows.inputs), weights=rows.weights
    )
    return [estimator]


def _stages(estimator: Any, rows: Examples) -> list:
    return [fit_stages(estimator, rows.inputs, rows.units)]


def _index(estimator: Any, rows: Examples) -> list:
    return [estimator.solve(rows.inputs, rows.targets, rows.weights, rows.names)]


@dataclass(frozen=True)
class Learner:
    """A learner: a scikit-learn estimator, and how it is fitted."""

    estimator: Any
    """With rtmon's defaults. A recipe's parameters are set on a clone of it."""
    fit: Fit = _weighted
    most_rows: int = 30_000
    """Beyond this, each trial's windows are subsampled evenly."""
    equal_classes: bool = False
    """It takes no weights, so each class is subsampled to the size of the smallest."""
    scaled: bool = True
    """Whether inputs are standardised. Not for trees: ONNX's rounding would cross thresholds."""
    own_scale: bool = False
    """Its values are meant to rise with the ratings, and not to match them."""


# Trees go without weights, which make scikit-learn's binning ten times slower.
_TREES = {"max_depth": 4, "early_stopping": False, "random_state": 0}
_KMEANS = Learner(KMeans(4, n_init=3, random_state=0), _clusters)

STAGES = Learner(_KMEANS.estimator, _stages, own_scale=True)
"""What fits a recipe that names its ``stages``."""

CLASSIFIERS = {
    "logistic": Learner(LogisticRegression(max_iter=500)),
    "lda": Learner(LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"), _discriminant),
    "qda": Learner(QuadraticDiscriminantAnalysis(solver="eigen", shrinkage=0.1), _equal_priors),
    "knn": Learner(KNeighborsClassifier(3), _unweighted, 4000, equal_classes=True),
    "fisher-knn": Learner(KNeighborsClassifier(3), _fisher_knn, 4000, equal_classes=True),
    "svm": Learner(SVC(), calibrated, 2000),
    "patterns": Learner(Strongest(), match_patterns, scaled=False),
    "trees": Learner(
        HistGradientBoostingClassifier(**_TREES), _trees, equal_classes=True, scaled=False
    ),
    "kmeans": _KMEANS,
}
REGRESSORS = {
    "ridge": Learner(Ridge()),
    "ridge-cv": Learner(Ridge(), _tuned_ridge),
    "ridge-within": Learner(Ridge(), _within_ridge),
    "index": Learner(NormIndex(), _index, own_scale=True),
    "knn": Learner(KNeighborsRegressor(5), _unweighted, 4000),
    "svm": Learner(SVR(), most_rows=2000),
    "trees": Learner(HistGradientBoostingRegressor(**_TREES), _trees, 12_000, scaled=False),
    "kmeans": _KMEANS,
}
