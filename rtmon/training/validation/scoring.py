"""Balanced accuracy and correlation, with equal weight for each subject or trial."""

import warnings
from collections.abc import Sequence
from copy import copy

import numpy as np

from rtmon.stream import Floats
from rtmon.training.data.dataset import Dataset, Indices
from rtmon.training.validation.time_course import beyond_time

_BOOTSTRAPS = 2000


def metric_for(data: Dataset) -> str:
    """``balanced_accuracy``; for ratings ``median_r`` within subjects, or else ``r`` over all.

    One person's sessions have ``partial_r``: see `beyond_time`.
    """
    if data.classes:
        return "balanced_accuracy"
    if data.by == "session":
        return "partial_r"
    varying = [np.ptp(data.targets[data.unit == unit]) > 0 for unit in np.unique(data.unit)]
    return "median_r" if data.by == "subject" and np.mean(varying) >= 0.5 else "r"


def chance_for(data: Dataset) -> float:
    return 1 / len(data.classes) if data.classes else 0.0


def _correlation(moments: Floats) -> Floats:
    """Pearson's r from means of (x, y, xx, yy, xy). NaN if x is constant, 0 if only y is."""
    x, y, xx, yy, xy = np.moveaxis(moments, -1, 0)
    spread_x, spread_y = xx - x * x, yy - y * y
    with np.errstate(all="ignore"):
        r = np.where(spread_y > 1e-12 * yy, (xy - x * y) / np.sqrt(spread_x * spread_y), 0.0)
    return np.where(spread_x > 1e-12 * xx, np.clip(r, -1, 1), np.nan)


class Scores:
    """Scores of held-out outputs: for each unit (a subject or trial), overall, and an interval."""

    def __init__(self, data: Dataset, rows: Indices, outputs: Floats, metric: str) -> None:
        self._metric = metric
        self.units, unit = np.unique(data.unit[rows], return_inverse=True)
        targets = data.targets[rows]
        if data.classes:
            shape = (len(self.units), len(data.classes))
            hits, counts = np.zeros(shape), np.zeros(shape)
            np.add.at(hits, (unit, targets), outputs.argmax(axis=1) == targets)
            np.add.at(counts, (unit, targets), 1)
            self._tables = [hits / np.where(counts > 0, counts, np.nan)]
        else:
            x, y = targets - targets.mean(), outputs[:, 0] - outputs.mean()
            if metric == "partial_r":
                x, y = (beyond_time(data.take(rows), each) for each in (x, y))
            sums = [np.bincount(unit, term) for term in (x, y, x * x, y * y, x * y)]
            self._tables = [np.column_stack(sums) / np.bincount(unit)[:, None]]

    @staticmethod
    def mean(repeats: Sequence["Scores"]) -> "Scores":
        """The mean over the repeats of a cross-validation of the same rows."""
        mean = copy(repeats[0])
        mean._tables = [table for repeat in repeats for table in repeat._tables]
        return mean

    def each(self) -> Floats:
        """Each unit's own score; NaN where its ratings do not vary."""
        if self._metric == "balanced_accuracy":
            return np.nanmean(self._tables, axis=(0, 2))
        return np.mean([_correlation(table) for table in self._tables], axis=0)

    def score(self) -> float:
        return float(np.nan_to_num([self._combine(table) for table in self._tables]).mean())

    def interval(self) -> tuple[float, float]:
        """A 95% percentile bootstrap over the units."""
        count = len(self.units)
        draws = np.random.default_rng(0).integers(count, size=(_BOOTSTRAPS, count))
        parts = np.array_split(draws, 20)  # All at once would take much memory.
        scores = [self._combine(table[part]) for table in self._tables for part in parts]
        means = np.concatenate(scores).reshape(len(self._tables), -1).mean(axis=0)
        low, high = (0, 0) if np.isnan(means).all() else np.nanpercentile(means, [2.5, 97.5])
        return float(low), float(high)

    def _combine(self, table: Floats) -> Floats:
        """The score of a (units, columns) table, or of each in a stack of them."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # a draw may lack a class
            if self._metric == "balanced_accuracy":
                return np.nanmean(table, axis=-2).mean(axis=-1)
            if self._metric == "median_r":
                return np.nanmedian(_correlation(table), axis=-1)
            return _correlation(table.mean(axis=-2))
