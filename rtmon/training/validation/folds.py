"""Nested, grouped cross-validation. No split divides a subject, or one person's trial."""

from collections.abc import Callable, Sequence

import numpy as np
from sklearn.pipeline import Pipeline

from rtmon.stream import Floats
from rtmon.training.data.dataset import Dataset, Indices, group_folds, subsample
from rtmon.training.models.fitting import Candidate, fit, predict, predict_as_live
from rtmon.training.validation.scoring import Scores

OUTER_FOLDS = 60
QUICK_FOLDS = 5
QUICK_ROWS = 1500

_INNER_FOLDS = 4
_INNER_ROWS = 3000


def split(data: Dataset, rows: Indices, most: int) -> list[Indices]:
    """The rows that each fold holds out: see `group_folds`."""
    return [rows[places] for places in group_folds(data.unit[rows], data.targets[rows], most)]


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
    on_fold: Callable[[], None] = lambda: None,
) -> tuple[Floats, Scores]:
    """Predict each fold from the others, tuning on those alone. Rows outside the folds get NaN."""
    rows = np.sort(np.concatenate(folds))
    outputs = np.full((len(data.targets), max(1, len(data.classes))), np.nan)
    scored = outputs.copy()
    for test in folds:
        train = np.setdiff1d(rows, test, assume_unique=True)
        chosen = choose(data, train, options, metric)
        model = fit(data, train, chosen)
        outputs[test] = predict_as_live(model, data, test, chosen.recipe)
        scored[test] = (
            centred(outputs[test], model, data, train) if metric == "r" else outputs[test]
        )
        on_fold()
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
