"""Training datasets, with grouped folds and subsampling."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtmon.errors import listing
from rtmon.features.base import Feature
from rtmon.preprocessing.context import Context
from rtmon.stream import Floats
from rtmon.training.data.extraction import Rows
from rtmon.training.data.manifest import Trial

Indices = NDArray[np.intp]

_EDGE = 1.0  # seconds at each end of a trial, where a rating may still be that of its neighbour


@dataclass(frozen=True, eq=False)
class Dataset:
    """A feature table with a row for each usable window, by trial and then by time."""

    inputs: np.ndarray
    """float32 (rows, features), exactly as a live model would be given them.

    NaN marks what it would have to impute.
    """
    targets: np.ndarray
    """Each row's index into ``classes``, or its rating."""
    times: Floats
    trial: Indices
    """Each row's index into ``trials``."""
    trials: Sequence[Trial]
    classes: tuple[str, ...]
    """In the manifest's order; none for ratings."""
    features: Sequence[Feature]
    context: Context
    null_share: float = 0.0
    """Of the hops within the trials, those that gave no values."""
    warnings: Sequence[str] = ()
    left_out: Sequence[str] = ()
    repaired_share: float = 0.0
    """Of the signal behind the hops that gave values, what repair changed."""
    baselines: Sequence[Trial] = ()
    rates: Mapping[str, float] = field(default_factory=dict)
    """Each recording's own sampling rate, by its source."""
    hold_out: str = "trial"
    """What is held out if there is one person: "trial" or "session"."""

    @cached_property
    def subjects(self) -> list[str]:
        return list(dict.fromkeys(trial.subject for trial in self.trials))

    @cached_property
    def subject(self) -> Indices:
        """Each row's index into ``subjects``."""
        numbers = {name: number for number, name in enumerate(self.subjects)}
        return np.array([numbers[trial.subject] for trial in self.trials])[self.trial]

    @cached_property
    def block(self) -> Indices:
        """Each row's block, as the index of the block's first trial: see `_blocks`."""
        return _blocks(self.trials)[self.trial]

    @property
    def by(self) -> str:
        """The unit that no split may divide: "subject" or, for one person, ``hold_out``."""
        return "subject" if len(self.subjects) > 1 else self.hold_out

    @cached_property
    def unit(self) -> Indices:
        """Each row's index into ``unit_names``: its subject, session or block."""
        if self.by == "subject":
            return self.subject
        if self.by == "session":
            return self.run
        return np.searchsorted(np.unique(_blocks(self.trials)), self.block)

    @cached_property
    def unit_names(self) -> list[str]:
        if self.by == "subject":
            return self.subjects
        if self.by == "session":
            files = {trial.source: trial.file_name for trial in self.trials}.values()
            return [f"{number}. {name}" for number, name in enumerate(files, 1)]
        return [str(self.trials[first]) for first in np.unique(_blocks(self.trials))]

    @cached_property
    def run(self) -> Indices:
        """Each row's continuous run: rows of one run follow each other, as they would live."""
        if self.by == "trial":
            return self.trial
        numbers: dict[tuple[str, str], int] = {}
        runs = [numbers.setdefault((t.source, t.subject), len(numbers)) for t in self.trials]
        return np.array(runs)[self.trial]

    @cached_property
    def memo(self) -> dict[Hashable, Any]:
        """Results that depend on the inputs alone, for fits on the same rows to share."""
        return {}

    def with_targets(self, targets: np.ndarray) -> "Dataset":
        """A copy with other ``targets``, which shares `memo`."""
        other = replace(self, targets=targets)
        vars(other)["memo"] = self.memo
        return other

    def take(self, rows: Indices) -> "Dataset":
        return replace(
            self,
            inputs=self.inputs[rows],
            targets=self.targets[rows],
            times=self.times[rows],
            trial=self.trial[rows],
        )


def _target_key(trial: Trial) -> object:
    """A key that is equal for trials with the same constant target."""
    if trial.ratings is None:
        return trial.label
    times, ends = trial.ratings.times, [trial.start + _EDGE, trial.stop - _EDGE]
    values = trial.ratings.at(np.append(ends, times[(ends[0] < times) & (times < ends[1])]))
    distinct = np.unique(values[~np.isnan(values)])
    return distinct[0] if len(distinct) == 1 else trial


def _blocks(trials: Sequence[Trial]) -> Indices:
    """For each trial, the index of the first trial of its block.

    Trials of one recording that follow each other with the same target are one block, whatever
    the gap between them. Splitting a 60 s segment into three rows therefore adds no evidence.
    """
    recordings = defaultdict(list)
    for number in sorted(range(len(trials)), key=lambda number: trials[number].start):
        recordings[trials[number].source, trials[number].subject].append(number)
    first = np.arange(len(trials))
    for numbers in recordings.values():
        for _, same in groupby(numbers, key=lambda number: _target_key(trials[number])):
            block = list(same)
            first[block] = block[0]
    return first


def group_folds(units: Indices, targets: np.ndarray, most: int) -> list[Indices]:
    """Grouped, stratified k-fold: the indices that each of up to ``most`` folds holds out.

    ``units`` and ``targets`` are (rows,), and integer targets are labels. If each unit has one
    label, every fold takes units of every class. Holding out a single unit would make its class
    rarer in training, and bias the score below chance. Empty if a class has only one unit.
    """
    names, unit = np.unique(units, return_inverse=True)
    order, count = np.arange(len(names)), min(most, len(names))
    if targets.dtype.kind == "i":
        classes, label = np.unique(targets, return_inverse=True)
        has = np.zeros((len(names), len(classes)), bool)
        has[unit, label] = True
        # Assigning the units to folds in this order spreads each class over the folds.
        order = np.lexsort(has.T[np.argsort(-has.sum(axis=0), kind="stable")])
        fewest = has.sum(axis=0).min()
        count = min(count, fewest) if has.sum(axis=1).max() == 1 or fewest < 2 else count
    if count < 2:
        return []
    fold = np.empty(len(names), int)
    fold[order] = np.arange(len(names)) % count
    return [np.flatnonzero(fold[unit] == number) for number in range(count)]


def subsample(rows: Indices, groups: np.ndarray, most: int) -> Indices:
    """Subsample ``rows`` to about ``most``, evenly spaced, with an equal share for each group."""
    if len(rows) <= most:
        return rows
    members = [rows[groups[rows] == group] for group in np.unique(groups[rows])]
    share = max(2, most // len(members))
    picks = [m[np.linspace(0, len(m) - 1, min(share, len(m))).round().astype(int)] for m in members]
    return np.sort(np.concatenate(picks))


def assemble(
    trials: Sequence[Trial],
    rows: dict[Trial, Rows],
    context: Context,
    features: Sequence[Feature],
    warnings: Sequence[str],
    left_out: Sequence[str],
) -> Dataset:
    """Join the trials' rows.

    A feature that most windows lack is left out: a model would learn little but its imputation.
    """
    counts = [len(rows[trial].times) for trial in trials]
    classes = tuple(dict.fromkeys(t.label for t in trials if t.label and not t.ratings))
    targets = [
        t.ratings.at(rows[t].times) if t.ratings else np.full(count, classes.index(t.label))
        for t, count in zip(trials, counts, strict=True)
    ]
    times = np.concatenate([rows[trial].times for trial in trials])
    nulls = sum(rows[trial].nulls.total() for trial in trials)
    hops = sum(rows[trial].hops for trial in trials)
    repaired = sum(rows[trial].repaired for trial in trials) / (hops - nulls)
    known = sum(np.isnan(rows[trial].inputs).sum(axis=0) for trial in trials) <= len(times) / 2
    if rare := [features[i].name for i in np.flatnonzero(np.logical_not(known)).tolist()]:
        warnings = [*warnings, f"Most windows lack {listing(rare, 4)}; they are not used."]
        features = [features[i] for i in np.flatnonzero(known).tolist()]
    inputs = np.empty((len(times), len(features)), np.float32)
    for trial, end, count in zip(trials, np.cumsum(counts), counts, strict=True):
        inputs[end - count : end] = rows.pop(trial).inputs[:, known]
    return Dataset(
        inputs,
        np.concatenate(targets),
        times,
        np.repeat(np.arange(len(trials)), counts),
        trials,
        classes,
        features,
        context,
        nulls / hops,
        warnings,
        left_out,
        repaired,
    )
