"""Group comparison of a dataset. A unit is a subject, or one person's trial; never a window."""

import warnings
from dataclasses import dataclass, field, replace
from itertools import combinations, permutations
from typing import Literal

import numpy as np

from rtmon.errors import UserError, listing
from rtmon.stats import group_tests as tests
from rtmon.stats.group_tests import FEWEST, Manova, Result
from rtmon.stream import Floats
from rtmon.training.data.dataset import Dataset
from rtmon.training.first_last import ENDS

Design = Literal["paired", "between", "ratings-within", "ratings-between"]

_MOST_LABELS = 12
_FEWEST_WINDOWS = 4  # for a unit's own correlation


@dataclass(frozen=True)
class Comparison:
    """A group comparison: its design, the values tested and the results."""

    design: Design
    values: Floats
    """(labels, units, features): each unit's mean, NaN where it lacks the label or is left out.

    Ratings make one layer: of means or, where they vary within units, of each unit's r.
    """
    results: list[Result] = field(default_factory=list)
    """The main test first. There are none if the units are too few."""
    manova: Manova | None = None
    notes: list[str] = field(default_factory=list)
    ratings: Floats | None = None
    """Each unit's mean rating."""


def _unit_means(data: Dataset, columns: np.ndarray) -> Floats:
    """(labels, units, columns). A unit's trials count alike, however long they are."""
    sums = np.zeros((max(1, len(data.classes)), len(data.unit_names), columns.shape[1]))
    counts, units = np.zeros((*sums.shape[:2], 1)), data.unit
    for trial in np.unique(data.trial):
        rows = np.flatnonzero(data.trial == trial)
        cell = (data.targets[rows[0]] if data.classes else 0, units[rows[0]])
        sums[cell] += columns[rows].mean(axis=0, dtype=float)
        counts[cell] += 1
    return sums / np.where(counts > 0, counts, np.nan)


def _left_out(data: Dataset, units: np.ndarray, what: str, why: str) -> list[str]:
    names = [name for name, out in zip(data.unit_names, units, strict=True) if out]
    return [f"Left out of {what}, {why}: {data.by} {listing(names, 12)}."] if names else []


def _contrast(data: Dataset, first: int, second: int) -> str:
    return f"{data.classes[second]} − {data.classes[first]}"


def _between(data: Dataset, means: Floats, has: np.ndarray) -> Comparison:
    several = has.sum(axis=0) > 1
    notes = _left_out(data, several, "the tests", "for having several labels where most have one")
    means[:, several] = np.nan
    groups = {i: means[i, own & ~several] for i, own in enumerate(has)}
    small = [data.classes[i] for i, group in groups.items() if len(group) < FEWEST]
    groups = {i: group for i, group in groups.items() if len(group) >= FEWEST}
    if len(groups) < 2:
        return Comparison("between", means, notes=notes)
    if small:
        notes.append(f"Not tested, for having fewer than {FEWEST} {data.by}s: {listing(small)}.")
    every, results = list(groups.values()), []
    for test in (tests.welch, tests.rank_sum):
        pairs = combinations(groups, 2)
        results += [test(groups[a], groups[b], _contrast(data, a, b)) for a, b in pairs]
    results.insert(int(len(groups) == 2), tests.anova(every))
    membership = np.repeat(np.eye(len(every)), [len(group) for group in every], axis=0)
    manova = tests.manova(np.vstack(every), membership[:, 1:])
    return Comparison("between", means, [*results, tests.normality(every)], manova, notes)


def _paired(data: Dataset, means: Floats, has: np.ndarray) -> Comparison:
    pairs = [(a, b) for a, b in combinations(range(len(has)), 2) if sum(has[a] & has[b]) >= FEWEST]
    differences = [
        ((means[b] - means[a])[has[a] & has[b]], _contrast(data, a, b)) for a, b in pairs
    ]
    means[:, has.sum(axis=0) < 2] = np.nan
    if not pairs:
        return Comparison("paired", means)
    tested = np.isin(np.arange(len(has)), pairs)
    complete = has[tested].min(axis=0)
    notes = _left_out(data, ~complete, "the tests that need a label", "for lacking it")
    if rare := [name for name, used in zip(data.classes, tested, strict=True) if not used]:
        notes.append(f"Not tested, for having fewer than {FEWEST} pairs: {listing(rare)}.")
    results = [test(*one) for test in (tests.paired_t, tests.signed_rank) for one in differences]
    results += [tests.normality([values], contrast) for values, contrast in differences]
    if complete.sum() < FEWEST:
        notes.append("Too few subjects have every label for an ANOVA or a MANOVA.")
        return Comparison("paired", means, results, None, notes)
    conditions = means[tested][:, complete]
    results.insert(int(len(conditions) == 2), tests.repeated_anova(list(conditions)))
    manova = tests.manova(np.hstack(list(conditions - conditions.mean(axis=0))[1:]))
    return Comparison("paired", means, results, manova, notes)


def _fixed_orders(data: Dataset) -> list[str]:
    """A note on the labels that come in one order in everyone. Files count as they are listed."""
    files: dict[tuple[str, str], int] = {}
    places: dict[str, dict[str | None, list[tuple[int, float]]]] = {}
    for trial in data.trials:
        file = files.setdefault((trial.source, trial.subject), len(files))
        places.setdefault(trial.subject, {}).setdefault(trial.label, []).append((file, trial.start))
    fixed = []
    for a, b in permutations(data.classes, 2):
        before = [max(own[a]) < min(own[b]) for own in places.values() if a in own and b in own]
        if len(before) >= min(FEWEST, len(places)) and all(before):
            fixed.append(f"{a} before {b}")
    note = (
        f"The order is always {listing(fixed, 4)}, so drift alone could explain a difference. "
        "Counterbalance the order, and list the recordings in the order they were made."
    )
    return [note] if fixed else []


def _labels(data: Dataset) -> Comparison:
    if not 2 <= len(data.classes) <= _MOST_LABELS:
        cause = f"The usable trials have the labels {listing(data.classes, 4)}."
        raise UserError(
            " ".join([cause, *data.left_out[:1]]),
            f"Give 2 to {_MOST_LABELS} labels besides baseline, or put numbers under 'ratings'.",
        )
    means = _unit_means(data, data.inputs)
    has = ~np.isnan(means[..., 0])
    paired = np.mean(has.sum(axis=0) > 1) >= 0.5
    found = (_paired if paired else _between)(data, means, has)
    if found.results and data.classes != ENDS and (paired or data.by == "trial"):
        return replace(found, notes=[*found.notes, *_fixed_orders(data)])
    return found


def _own_correlations(data: Dataset, rows: np.ndarray) -> Floats:
    """Pearson's r of each feature with the ratings, over ``rows``. Zero for a constant feature."""
    inputs, ratings = data.inputs[rows].astype(float), data.targets[rows]
    varies = tests.varies(inputs)
    inputs, ratings = inputs - inputs.mean(axis=0), ratings - ratings.mean()
    sizes = np.linalg.norm(inputs, axis=0) * np.linalg.norm(ratings)
    return np.where(varies, np.clip(ratings @ inputs / sizes, -1 + 1e-9, 1 - 1e-9), 0.0)


def _ratings(data: Dataset) -> Comparison:
    members = [np.flatnonzero(data.unit == unit) for unit in range(len(data.unit_names))]
    varying = np.array(
        [len(rows) >= _FEWEST_WINDOWS and tests.varies(data.targets[rows]) for rows in members]
    )
    ratings = _unit_means(data, data.targets[:, None])[0, :, 0]
    if varying.mean() >= 0.5:
        r = np.full((1, len(members), len(data.features)), np.nan)
        r[0, varying] = [_own_correlations(data, members[unit]) for unit in np.flatnonzero(varying)]
        notes = _left_out(data, ~varying, "the tests", "for ratings that do not vary")
        found = Comparison("ratings-within", r, notes=notes, ratings=ratings)
        if len(z := np.arctanh(r[0, varying])) < FEWEST:
            return found
        results = [tests.mean_correlation(z), tests.signed_rank(z), tests.normality([z])]
        return replace(found, results=results, manova=tests.manova(z))
    if not tests.varies(ratings):
        raise UserError("Every usable trial has the same rating.", "Give ratings that differ.")
    found = Comparison("ratings-between", _unit_means(data, data.inputs), ratings=ratings)
    if len(means := found.values[0]) <= FEWEST:
        return found
    results = [test(means, ratings) for test in (tests.pearson, tests.spearman)]
    manova = tests.manova(means, ratings[:, None])
    return replace(found, results=[*results, tests.normality([means])], manova=manova)


def _with_q_values(results: list[Result]) -> list[Result]:
    """Add q-values, correcting each test over all its features and contrasts together."""
    pooled = list(results)
    for test in {result.test for result in results}:
        places = [i for i, result in enumerate(results) if result.test == test]
        rates = tests.false_discovery(np.array([results[i].p for i in places]))
        for place, q in zip(places, rates, strict=True):
            pooled[place] = replace(results[place], q=q)
    return pooled


def compare(data: Dataset) -> Comparison:
    """Find the design from who has which labels or ratings, and run the tests that suit it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # constant features give NaN
        found = _labels(data) if data.classes else _ratings(data)
    return replace(found, results=_with_q_values(found.results))
