"""Validation curves over feature count and window length. Nothing is tuned on them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import msgspec
import numpy as np

from rtmon.errors import UserError
from rtmon.progress import no_progress
from rtmon.training.data.cohort import build_dataset
from rtmon.training.data.dataset import Dataset, subsample
from rtmon.training.data.jobs import Jobs
from rtmon.training.data.manifest import Trial
from rtmon.training.models.fitting import Candidate
from rtmon.training.recipe import Recipe, Selection
from rtmon.training.validation.folds import quick_data, quick_score

_COUNTS = 7
_WINDOW_FACTORS = (0.5, 1, 2)
_MOST_SECONDS, _FEWEST_SUBJECTS = 3600, 6  # of the EEG that is extracted again
_LONGEST_TRIAL = 600.0  # seconds; only the start of a longer one is extracted again


@dataclass(frozen=True)
class Point:
    """A point of a validation curve."""

    setting: float
    score: float | None
    """None where the setting cannot be fitted, or leaves too little to score."""
    trials: int


def ranking(recipe: Recipe) -> Selection:
    """The recipe's own way to rank features, or else ANOVA."""
    return recipe.selection or Selection("anova", 1)


def _point(setting: float, data: Dataset, candidate: Candidate, metric: str) -> Point:
    trials = len(np.unique(data.trial))
    try:
        return Point(setting, quick_score(quick_data(data), candidate, metric), trials)
    except UserError:
        return Point(setting, None, trials)


def sweep_counts(data: Dataset, candidate: Candidate, metric: str) -> list[Point]:
    """Scores from one feature to all of them, selected inside each fold."""
    recipe = msgspec.structs.replace(candidate.recipe, selection=ranking(candidate.recipe))
    counts = np.unique(np.geomspace(1, len(data.features), _COUNTS).round().astype(int)).tolist()
    return [_point(n, data, replace(candidate, recipe=recipe, keep=n), metric) for n in counts]


def _subsample_subjects(data: Dataset, recipe: Recipe) -> Dataset:
    """Subsample the subjects of a large cohort, evenly within each label."""
    seconds, count = len(data.targets) * recipe.effective_stride, len(data.subjects)
    wanted = max(_FEWEST_SUBJECTS, int(count * _MOST_SECONDS / seconds))
    labels = np.zeros(count, int)
    labels[data.subject] = data.targets if data.classes else 0
    kept = subsample(np.arange(count), labels, wanted)
    return data.take(np.flatnonzero(np.isin(data.subject, kept)))


def _cut(trial: Trial, recipe: Recipe) -> float:
    """Where ``trial`` ends for the sweep over window lengths."""
    return min(trial.stop, trial.start + max(_LONGEST_TRIAL, 100 * recipe.window))


def sweep_windows(
    data: Dataset, candidate: Candidate, metric: str, *, trials: Sequence[Trial], jobs: Jobs
) -> tuple[list[Point], int]:
    """Scores at the recipe's window length and others, for which ``trials`` are extracted again.

    Also gives the number of subjects used, which is not all of them if they hold hours of EEG.
    One person's sessions give one point: each other length would take as long as the model did.
    """
    if data.by == "session":
        return [_point(candidate.recipe.window, data, candidate, metric)], 1
    points, recipe, quiet = [], candidate.recipe, replace(jobs, progress=no_progress)
    data = _subsample_subjects(data, recipe)
    subjects = {data.subjects[index] for index in np.unique(data.subject)}
    trials = [trial for trial in trials if trial.subject in subjects]
    if recipe.last is None:
        trials = [t if t.is_baseline else replace(t, stop=_cut(t, recipe)) for t in trials]
        stops = np.array([_cut(trial, recipe) for trial in data.trials])
        data = data.take(np.flatnonzero(data.times <= stops[data.trial] + 0.1))
    with jobs.progress("Window lengths", len(_WINDOW_FACTORS)) as advance:
        for factor in _WINDOW_FACTORS:
            window, other = recipe.window * factor, data
            try:
                if factor != 1:
                    other = build_dataset(
                        trials, msgspec.structs.replace(recipe, window=window), quiet
                    )
                comparable = (set(other.classes), other.by) == (set(data.classes), data.by)
            except UserError:
                comparable = False
            points.append(
                _point(window, other, candidate, metric) if comparable else Point(window, None, 0)
            )
            advance(1)
    return points, len(subjects)
