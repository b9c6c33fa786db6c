"""Held-out scores of a model that is fitted on a feature table, for each montage's regions."""

from collections.abc import Sequence

import numpy as np

from rtmon.estimators.model_file import MontageScore
from rtmon.stream import Floats
from rtmon.training.data.dataset import Dataset
from rtmon.training.data.feature_table import TableDataset
from rtmon.training.models.fitting import Candidate, fit, predict
from rtmon.training.validation.folds import OUTER_FOLDS, choose, split
from rtmon.training.validation.scoring import Scores

OWN_MONTAGE = "The table's own"

_BOOTSTRAPS = 2000


def _pooled_r(x: Floats, y: Floats, unit: np.ndarray) -> tuple[float, float, float]:
    """Pearson's r over all rows, and its 95% interval by bootstrap over the units."""
    x, y = x - x.mean(), y - y.mean()
    terms = (np.ones(len(x)), x, y, x * x, y * y, x * y)
    sums = np.column_stack([np.bincount(unit, term) for term in terms])
    draws = np.random.default_rng(0).integers(len(sums), size=(_BOOTSTRAPS, len(sums)))
    totals = np.vstack([sums.sum(axis=0), *(sums[draw].sum(axis=0) for draw in draws)])
    _, mx, my, xx, yy, xy = (totals / totals[:, :1]).T
    with np.errstate(all="ignore"):
        r = np.nan_to_num((xy - mx * my) / np.sqrt((xx - mx**2) * (yy - my**2)), posinf=0, neginf=0)
    low, high = np.percentile(r[1:], [2.5, 97.5])
    return float(r[0]), float(low), float(high)


def _score(data: Dataset, outputs: Floats, metric: str) -> MontageScore:
    score = Scores(data, np.arange(len(outputs)), outputs, metric).score()
    if data.classes:
        return MontageScore(score=score)
    pair = outputs[:, 0], data.targets
    sizes = np.bincount(data.subject)
    x, y = (each - (np.bincount(data.subject, each) / sizes)[data.subject] for each in pair)
    return MontageScore(
        score=score,
        across=_pooled_r(*pair, data.unit),
        within=_pooled_r(x, y, data.unit) if metric == "median_r" else None,
        error=float(np.abs(pair[0] - pair[1]).mean()),
    )


def score_montages(
    table: TableDataset, options: Sequence[Candidate], metric: str
) -> dict[str, MontageScore]:
    """Tune and fit each fold on the table's own inputs, and score it on every montage's."""
    data, recipe = table.data, options[0].recipe
    rows, inputs = np.arange(len(data.targets)), {OWN_MONTAGE: data.inputs} | table.montages
    outputs = {name: np.empty((len(rows), max(1, len(data.classes)))) for name in inputs}
    for test in split(data, rows, recipe.folds or OUTER_FOLDS):
        train = np.setdiff1d(rows, test)
        model = fit(data, train, choose(data, train, options, metric))
        for name, output in outputs.items():
            output[test] = predict(model, inputs[name][test], data.classes)
    if recipe.limits and not data.classes:
        outputs = {name: np.clip(output, *recipe.limits) for name, output in outputs.items()}
    return {name: _score(data, output, metric) for name, output in outputs.items()}
