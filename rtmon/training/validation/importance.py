"""Permutation importance of feature kinds and channels, on held-out rows (Breiman 2001)."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from rtmon.features.base import Feature
from rtmon.stream import Floats
from rtmon.training.data.dataset import Dataset
from rtmon.training.models.factors import Impute
from rtmon.training.models.fitting import Candidate, fit, predict
from rtmon.training.validation.agreement import row_shares
from rtmon.training.validation.folds import QUICK_FOLDS, quick_data, split

_CLOSEST = 8


@dataclass(frozen=True)
class Importance:
    """Permutation importance: each fold's rise in squared error, over that of the mean target."""

    kinds: dict[str, Floats]
    sites: dict[str, Floats]
    folds: int
    closest: list[tuple[str, str, float]]
    """Not held out: single features, their direction, and the variance shared with the target."""


def kind_of(feature: Feature) -> str:
    """The name without its site, such as ``power.alpha``."""
    return feature._replace(site="").name


def _closest(data: Dataset, truth: Floats, weights: Floats) -> list[tuple[str, str, float]]:
    inputs = Impute().fit_transform(data.inputs)
    centred = inputs - weights @ inputs
    truth = truth - weights @ truth
    moments = (truth * weights[:, None]).T @ centred
    explained = (moments * (np.linalg.pinv((truth.T * weights) @ truth, 1e-9) @ moments)).sum(0)
    shares = explained / np.maximum(weights @ centred**2, 1e-20)
    if data.classes:
        directions = [data.classes[i] for i in moments.argmax(axis=0)]
    else:
        directions = ["rises" if moment > 0 else "falls" for moment in moments[0]]
    best = np.argsort(-shares, kind="stable")[:_CLOSEST]
    return [(data.features[i].name, directions[i], float(shares[i])) for i in best]


def measure_importance(data: Dataset, candidate: Candidate) -> Importance | None:
    """Permutation importance by groups, since one feature of hundreds has little effect alone.

    None if the data cannot be split.
    """
    data = quick_data(data)
    rows = np.arange(len(data.targets))
    folds = split(data, rows, QUICK_FOLDS)
    if not folds:
        return None
    kinds, sites = defaultdict(list), defaultdict(list)
    for column, feature in enumerate(data.features):
        kinds[kind_of(feature)].append(column)
        for channel in feature.channels:
            sites[data.context.channels[channel]].append(column)
    truth = np.eye(len(data.classes))[data.targets] if data.classes else data.targets[:, None]
    weights = row_shares(data)
    generator = np.random.default_rng(0)
    groups = [[], *kinds.values(), *sites.values()]
    errors = np.empty((len(groups), len(folds)))
    for fold, test in enumerate(folds):
        model = fit(data, np.setdiff1d(rows, test), candidate)
        # Rows that the model was fitted on would inflate every rise. Their values are used only
        # if the fold has a single target, so that permuting within it would change nothing.
        donors = generator.permutation(test if np.ptp(data.targets[test]) else rows)[: len(test)]
        filled = model[0].transform(data.inputs)
        for group, columns in enumerate(groups):
            inputs = filled[test]
            inputs[:, columns] = filled[np.ix_(donors, np.array(columns, int))]
            squares = ((predict(model, inputs, data.classes) - truth[test]) ** 2).sum(axis=1)
            errors[group, fold] = np.average(squares, weights=weights[test])
    naive = weights @ ((truth - weights @ truth) ** 2).sum(axis=1)
    rises = (errors[1:] - errors[0]) / naive
    return Importance(
        dict(zip(kinds, rises[: len(kinds)], strict=True)),
        dict(zip(sites, rises[len(kinds) :], strict=True)),
        len(folds),
        _closest(data, truth, weights),
    )
