"""A user's scikit-learn estimator or pipeline, as a learner."""

from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, clone, is_classifier, is_regressor
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from rtmon.errors import UserError
from rtmon.estimators.model_file import first_line
from rtmon.training.models.learners import Examples, Learner, calibrated, inner_folds
from rtmon.training.models.linear import as_logistic

_DEFAULT_FOLDS = 5  # as in scikit-learn


class HardLabels(ClassifierMixin, BaseEstimator):
    """One-hot probabilities, for a classifier that gives labels and no scores."""

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def fit(self, inputs: np.ndarray, targets: np.ndarray, **weights: Any) -> Self:
        self.estimator_ = clone(self.estimator).fit(inputs, targets, **weights)
        self.classes_ = np.unique(targets)
        return self

    def predict_proba(self, inputs: np.ndarray) -> np.ndarray:
        return np.equal.outer(self.estimator_.predict(inputs), self.classes_).astype(float)


def _steps(estimator: Any) -> list[Any]:
    """The steps of a pipeline and of those within it. A subclass may fit otherwise, so is one."""
    if type(estimator) is not Pipeline:
        return [] if estimator in (None, "passthrough") else [estimator]
    return [inner for _, step in estimator.steps for inner in _steps(step)]


def _group_splits(estimator: Any, rows: Examples) -> None:
    """Make an estimator's own cross-validation, if it has one, keep subjects or trials whole."""
    cv = estimator.get_params(deep=False).get("cv", ())
    if hasattr(cv, "get_n_splits"):
        estimator.set_params(cv=list(cv.split(rows.inputs, rows.targets, rows.units)))
    elif isinstance(cv, int | None) and (folds := inner_folds(rows, cv or _DEFAULT_FOLDS)):
        estimator.set_params(cv=folds)


def _fit(estimator: Any, rows: Examples, *, weighted: bool) -> list[Any]:
    """The fitted steps. For labels, the last has probabilities."""
    *transformers, last = _steps(estimator)
    for step in transformers:
        _group_splits(step, rows)
        rows = rows._replace(inputs=Pipeline([("step", step)]).fit_transform(*rows[:2]))
    _group_splits(last, rows)
    if {"estimator", "refit"} <= last.get_params(deep=False).keys():  # a search
        best = clone(last.fit(rows.inputs, rows.targets).best_estimator_)
        return [*transformers, *_fit(best, rows, weighted=False)]
    if is_classifier(last) and not hasattr(last, "predict_proba"):
        if hasattr(last, "decision_function"):
            return [*transformers, *calibrated(last, rows)]
        last = HardLabels(last)
    last.fit(rows.inputs, rows.targets, **({"sample_weight": rows.weights} if weighted else {}))
    if type(last) is LinearDiscriminantAnalysis:  # Exported as it is, it doubles its log odds.
        last = as_logistic(last.coef_, last.intercept_, last.classes_)
    return [*transformers, last]


def custom_learner(estimator: Any, *, labelled: bool) -> Learner:
    """A learner that fits clones of ``estimator``, which must suit labels or else ratings."""
    name = estimator.__name__ if isinstance(estimator, type) else type(estimator).__name__
    if isinstance(estimator, type):
        raise UserError(f"{name} is a class, and not an estimator.", f"Give {name}().")
    try:
        estimator = clone(estimator)
        classifies, regresses = is_classifier(estimator), is_regressor(estimator)
    except (AttributeError, TypeError, ValueError, RuntimeError) as error:
        why = f": {first_line(error)}" if hasattr(estimator, "fit") else ""
        raise UserError(
            f"A value of type {name} is not a scikit-learn estimator{why}.",
            "Give one such as GaussianNB(). A class of your own must derive from BaseEstimator.",
        ) from None
    if not (classifies if labelled else regresses):
        kind = "a classifier" if classifies else "a regressor" if regresses else None
        raise UserError(
            f"The model is fitted to {'labels' if labelled else 'ratings'}, and this {name} is "
            f"{kind or 'neither a classifier nor a regressor'}.",
            f"Give a {'classifier' if labelled else 'regressor'}, or a pipeline that ends in one.",
        )
    last = _steps(estimator)[-1]
    if not hasattr(last, "predict"):
        raise UserError(
            f"This {name} cannot predict.", "Give it a predict method or, for a search, refit=True."
        )
    # Weights that balance the classes would be applied on top of its own.
    weighted = has_fit_parameter(last, "sample_weight") and not getattr(last, "class_weight", None)
    fit = partial(_fit, weighted=weighted)
    return Learner(estimator, fit, equal_classes=labelled and not weighted)
