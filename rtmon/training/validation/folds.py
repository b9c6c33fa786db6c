"""Nested, grouped cross-validation. No split divides a subject, or one person's trial."""

from collections.abc import Sequence

import numpy as np
from sklearn.pipeline import Pipeline

from rtmon.stream import Floats
from rtmon.training.data.dataset import Dataset, Indices, group_folds, subsample
from rtmon.training.models.fitting import Candidate, fit, predict, predict_as_live
from rtmon.training.recipe import Recipe
from rtmon.training.validation.scoring import Scores

OUTER_FOLDS = 60
QUICK_FOLDS = 5
QUICK_ROWS = 1500

_FITTED_ROWS = 2000
_INNER_FOLDS = 3
_INNER_ROWS = 1000


def split(data: Dataset, rows: Indices, most: int, repeat: int = 0) -> list[Indices]:
    """The rows that each fold holds out: see `group_folds`. Each ``repeat`` has other folds."""
    units = data.unit[rows]
    if repeat:
        units = np.random.default_rng(repeat).permutation(units.max() + 1)[units]
    return [rows[places] for places in group_folds(units, data.targets[rows], most)]


def outer_splits(data: Dataset, recipe: Recipe) -> list[list[Indices]]:
    """The folds of each repeat of the reported cross-validation. Empty if there can be none."""
    rows = np.arange(len(data.targets))
    most = recipe.folds or (OUTER_FOLDS if len(rows) == len(data.trials) else QUICK_FOLDS)
    first = split(data, rows, most)
    if not first:
        return []
    repeats = 1 if len(first) == len(np.unique(data.unit)) else recipe.repeats
    return [first, *(split(data, rows, most, repeat) for repeat in range(1, repeats))]


def count_fits(data: Dataset, options: Sequence[Candidate]) -> int:
    """The most fits that one `cross_validate` takes."""
    tuning = _INNER_FOLDS * len(options) if len(options) > 1 else 0
    return sum(map(len, outer_splits(data, options[0].recipe))) * (1 + tuning)


def cross_validate(
    data: Dataset, options: Sequence[Candidate], metric: str
) -> tuple[Floats, Scores] | None:
    """Repeated, nested cross-validation: the first repeat's outputs, and the mean scores."""
    splits = outer_splits(data, options[0].recipe)
    if not splits:
        return None
    outputs, scores = zip(
        *(held_out(data, folds, options, metric) for folds in splits), strict=True
    )
    return outputs[0], Scores.mean(scores)


def choose(data: Dataset, rows: Indices, options: Sequence[Candidate], metric: str) -> Candidate:
    """Tune: the option that scores best in an inner cross-validation within ``rows``."""
    if len(options) == 1:
        return options[0]
    rows = subsample(rows, data.trial, _INNER_ROWS)
    folds = split(data, rows, _INNER_FOLDS)
    if not folds:
        return options[0]
    return max(options, key=lambda option: held_out(data, folds, [option], metric)[1].score())


def held_out(
    data: Dataset,
    folds: Sequence[Indices],
    options: Sequence[Candidate],
    metric: str,
) -> tuple[Floats, Scores]:
    """Predict each fold from the others, tuning on those alone. Rows outside the folds get NaN."""
    rows = np.sort(np.concatenate(folds))
    outputs = np.full((len(data.targets), max(1, len(data.classes))), np.nan)
    scored = outputs.copy()
    for test in folds:
        train = subsample(np.setdiff1d(rows, test, assume_unique=True), data.trial, _FITTED_ROWS)
        chosen = choose(data, train, options, metric)
        model = fit(data, train, chosen)
        outputs[test] = predict_as_live(model, data, test, chosen.recipe)
        scored[test] = (
            centred(outputs[test], model, data, train) if metric == "r" else outputs[test]
        )
    return outputs, Scores(data, rows, scored[rows], metric)


def centred(outputs: Floats, model: Pipeline, data: Dataset, train: Indices) -> Floats:
    """``outputs`` less the model's mean output on its own rows.

    The mean of the rest falls as the held-out ratings rise, which would bias a pooled r downward.
    Subtracting their mean rating instead would give a high r to a model with a constant output.
    """
    train = subsample(train, data.trial, _INNER_ROWS)
    _, unit = np.unique(data.unit[train], return_inverse=True)
    own = predict(model, data.inputs[train], ())[:, 0]
    centre = np.mean(np.bincount(unit, own) / np.bincount(unit))
    return np.where(np.isclose(outputs, centre, rtol=1e-6, atol=0), 0.0, outputs - centre)


def quick_data(data: Dataset) -> Dataset:
    """``data`` subsampled for `quick_score`, independently of its targets."""
    return data.take(subsample(np.arange(len(data.targets)), data.trial, QUICK_ROWS))


def quick_score(data: Dataset, candidate: Candidate, metric: str) -> float | None:
    """The score of a cross-validation that is cheap enough to repeat hundreds of times."""
    folds = split(data, np.arange(len(data.targets)), QUICK_FOLDS)
    return held_out(data, folds, [candidate], metric)[1].score() if folds else None
