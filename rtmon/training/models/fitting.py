"""Model fitting and prediction. A fit sees the given rows and no others."""

import warnings
from collections import Counter
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from itertools import islice, product
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.feature_selection import SelectKBest
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from rtmon.errors import UserError, listing
from rtmon.estimators.model_file import first_line
from rtmon.estimators.smoothing import output_smoother
from rtmon.stream import Floats
from rtmon.training.data.dataset import Dataset, Indices, subsample
from rtmon.training.models.custom import custom_learner
from rtmon.training.models.factors import Impute
from rtmon.training.models.learners import CLASSIFIERS, REGRESSORS, STAGES, Examples, Learner
from rtmon.training.models.selection import RANKINGS
from rtmon.training.recipe import Recipe

_MOST_CANDIDATES = 200
_MEMO_BYTES = 64 << 20


@dataclass(frozen=True)
class Candidate:
    """A hyperparameter setting: one choice from each of a recipe's lists."""

    recipe: Recipe
    learner: Learner
    parameters: dict[str, Any]
    keep: int | None


def _choices(value: Any) -> list[Any]:
    """A parameter's values, with the middle one first: it is the default, and wins ties."""
    if not isinstance(value, list | tuple) or not value:
        return [value]
    rest = list(value)
    return [rest.pop((len(rest) - 1) // 2), *rest]


def _named_learner(recipe: Recipe, *, labelled: bool) -> tuple[Learner, dict[str, Any]]:
    """The recipe's own learner, and its parameters."""
    table, known = ("classifier", CLASSIFIERS) if labelled else ("regressor", REGRESSORS)
    parameters = dict(getattr(recipe, table))
    name = parameters.pop("learner", next(iter(known)))
    if not isinstance(name, str) or name not in known:
        raise UserError(
            f"The recipe's [{table}] names the learner {name!r}.", f"Name one of {listing(known)}."
        )
    learner = known[name]
    if unknown := parameters.keys() - learner.estimator.get_params().keys():
        raise UserError(
            f"The learner {name} has no parameter {listing(sorted(unknown))}.",
            f"Use scikit-learn's: {listing(learner.estimator.get_params())}.",
        )
    return learner, parameters


def candidates(recipe: Recipe, *, labelled: bool, estimator: Any = None) -> list[Candidate]:
    """The recipe's hyperparameter grid. A scikit-learn ``estimator`` replaces its learner."""
    if recipe.stages and estimator is not None:
        raise UserError(
            "A recipe with stages is fitted by k-means, and takes no estimator.",
            "Leave out the estimator, or use another recipe.",
        )
    if recipe.stages:
        return [Candidate(recipe, STAGES, {"n_clusters": len(recipe.stages)}, None)]
    labelled = recipe.target == "labels" if recipe.target else labelled
    if estimator is None:
        learner, parameters = _named_learner(recipe, labelled=labelled)
    else:
        learner, parameters = custom_learner(estimator, labelled=labelled), {}
    keeps = _choices(recipe.selection.keep) if recipe.selection else [None]
    grid = list(islice(product(keeps, *map(_choices, parameters.values())), _MOST_CANDIDATES + 1))
    if len(grid) > _MOST_CANDIDATES:
        raise UserError(
            f"The recipe's lists make more than {_MOST_CANDIDATES} combinations.", "Shorten them."
        )
    return [
        Candidate(recipe, learner, dict(zip(parameters, values, strict=True)), keep)
        for keep, *values in grid
    ]


def _weights(data: Dataset, rows: Indices) -> Floats:
    """Sample weights, equal in sum for each class, and within it for each subject or trial."""
    kinds = data.targets[rows] if data.classes else np.zeros(len(rows), int)
    cells = kinds * (data.unit.max() + 1) + data.unit[rows]
    weights = 1.0 / np.bincount(cells)[cells]
    weights /= np.bincount(kinds, weights)[kinds]
    return weights / weights.mean()


def _family_sizes(data: Dataset) -> Floats:
    sizes = Counter(feature.family for feature in data.features)
    return np.array([sizes[feature.family] for feature in data.features]) / min(sizes.values())


def _standardised(
    data: Dataset, rows: Indices, *, balanced: bool
) -> tuple[Impute, StandardScaler, np.ndarray]:
    """Imputation and scaling fitted on ``rows``, and the (rows, features) that they give.

    They see no target. So every candidate and shuffle on these rows can share them.
    """
    key = balanced, rows.tobytes()
    if (found := data.memo.get(key)) is None:
        impute = Impute()
        inputs = impute.fit_transform(data.inputs[rows])
        scaler = StandardScaler().fit(inputs)
        if balanced:
            scaler.scale_ *= np.sqrt(_family_sizes(data))
        found = impute, scaler, scaler.transform(inputs)
        if sum(kept.nbytes for *_, kept in data.memo.values()) + inputs.nbytes <= _MEMO_BYTES:
            data.memo[key] = found
    return found[0], copy(found[1]), found[2].copy()  # A learner may change what it is given.


def fit(data: Dataset, rows: Indices, candidate: Candidate) -> Pipeline:
    """Fit imputation, scaling, feature selection, projection and the learner on ``rows``."""
    recipe, learner = candidate.recipe, candidate.learner
    rows = subsample(rows, data.trial, learner.most_rows)
    if learner.equal_classes:
        counts = np.bincount(data.targets[rows])
        rows = subsample(rows, data.targets, counts[counts > 0].min() * np.count_nonzero(counts))
    impute, scaler, inputs = _standardised(data, rows, balanced=recipe.balance_families)
    steps, targets = [scaler], data.targets[rows]
    names = [feature.name for feature in data.features]
    with warnings.catch_warnings():
        # Constant columns and slow convergence are common under shuffled labels.
        warnings.simplefilter("ignore")
        try:
            if recipe.selection and candidate.keep and candidate.keep < inputs.shape[1]:
                steps.append(SelectKBest(RANKINGS[recipe.selection.method], k=candidate.keep))
                inputs = steps[-1].fit_transform(inputs, targets)
                names = [names[i] for i in steps[-1].get_support(indices=True)]
            if not learner.scaled:
                scaler.mean_, scaler.scale_ = (
                    np.zeros_like(scaler.mean_),
                    np.ones(len(scaler.mean_)),
                )
                inputs = make_pipeline(*steps).transform(impute.transform(data.inputs[rows]))
            estimator = clone(learner.estimator).set_params(**candidate.parameters)
            examples = Examples(inputs, targets, _weights(data, rows), data.unit[rows], names)
            steps += learner.fit(estimator, examples)
        except (ValueError, TypeError, ArithmeticError, NotImplementedError) as error:
            raise _unfit(error) from None
    return make_pipeline(impute, *steps)


def _unfit(error: Exception) -> UserError:
    return UserError(
        f"The learner cannot be fitted: {first_line(error)}.",
        "Correct its parameters, select fewer features, or give it more data.",
    )


def predict(model: Pipeline, inputs: np.ndarray, classes: Sequence[str]) -> Floats:
    """(rows, classes) probabilities, or (rows, 1) ratings: what the exported graph gives."""
    try:
        if not classes:
            return model.predict(inputs).astype(np.float64).reshape(-1, 1)
        probabilities = np.zeros((len(inputs), len(classes)))
        probabilities[:, model.classes_] = model.predict_proba(inputs)
    except ValueError as error:
        raise _unfit(error) from None
    return probabilities


def predict_as_live(model: Pipeline, data: Dataset, rows: Indices, recipe: Recipe) -> Floats:
    """The outputs that are scored: `predict_smoothed` or, for stages, the expected stage from 0."""
    outputs = predict_smoothed(model, data, rows, recipe)
    return outputs @ np.arange(outputs.shape[1], dtype=float)[:, None] if recipe.stages else outputs


def predict_smoothed(model: Pipeline, data: Dataset, rows: Indices, recipe: Recipe) -> Floats:
    """`predict`, then the recipe's smoothing along each run of rows."""
    outputs = predict(model, data.inputs[rows], recipe.stages or data.classes)
    if recipe.smooth_output.seconds:
        runs, times = data.run[rows], data.times[rows]
        for run in np.unique(runs):
            order = np.flatnonzero(runs == run)
            order = order[np.argsort(times[order], kind="stable")]
            step = np.diff(times[order]).min(initial=recipe.smooth_output.seconds)
            part = outputs[order]
            output_smoother(
                recipe.smooth_output, size=part.shape[1], hop=max(step, 1e-2), window=recipe.window
            ).smooth(part, times[order])
            outputs[order] = part
    return outputs
