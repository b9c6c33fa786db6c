"""Rated trials, from the ratings given during a recorded session."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from rtmon.errors import UserError, listing
from rtmon.live.run_metadata import recorded_commands, recorded_setup
from rtmon.outputs.commands import Rate, RestartBaseline
from rtmon.sources import open_stored
from rtmon.stream import Floats, SourceOptions
from rtmon.training.data.manifest import BASELINE, Ratings
from rtmon.training.data.manifest_writer import Row

HOLD = 300.0
"""Seconds for which a rating stands if no other follows, since the pad may have been forgotten."""

_SHORTEST = 30  # seconds of rated time in a trial
_SHORTEST_HELD = 15  # seconds, for a trial that ends where the rating changes
_LEAST = 5  # seconds of rated time in a recording
_UNLIKE = 0.8  # von Neumann's ratio, halved: 1 between unrelated trials, near 0 under drift

Point = tuple[float, float | None]


@dataclass(frozen=True)
class Rated:
    """The ratings and trials of one recording. If it has no trials, a warning says why."""

    points: list[Point]
    baseline: tuple[float, float] | None
    trials: list[tuple[float, float]]
    warnings: list[str]

    def rows(self, file: Path, subject: str, ratings: Path, channels: str) -> list[Row]:
        rows = (
            [Row(file, subject, BASELINE, None, *self.baseline, channels)] if self.baseline else []
        )
        return rows + [Row(file, subject, "", ratings, *span, channels) for span in self.trials]


def held(given: Sequence[tuple[float, float]], end: float) -> list[Point]:
    """Sample-and-hold of ratings. Interpolation would show a change before it was reported."""
    points: list[Point] = []
    for (time, value), (following, _) in pairwise([*given, (end, 0.0)]):
        if following > time:
            stop = min(following, time + HOLD)
            points += [(time, value), (stop, value)]
            if stop < following:
                points.append((stop, None))
    return points


def trial_count(values: Floats) -> int:
    """How many equal trials to make of ``values``, a rating for each second.

    The permutation test swaps trials, so neighbours must be no more alike than any other two.
    Otherwise whatever drifts in the EEG would pass for a model of slowly moving ratings.
    """
    count = len(values) // _SHORTEST if np.ptp(values) else 1
    while count > 1 and not _unlike(np.array_split(values, count)):
        count //= 2
    return max(count, 1)


def _unlike(parts: Sequence[Floats]) -> bool:
    means = np.array([part.mean() for part in parts])
    return len(means) > 1 and np.mean(np.diff(means) ** 2) >= 2 * _UNLIKE * np.var(means, ddof=1)


def cut_trials(values: Floats) -> tuple[list[int], bool]:
    """Where to cut ``values``, a rating for each second, and whether they change too slowly.

    The cuts are where the rating changes, unless equal trials are more.
    """
    changes = [0]
    for place in (np.flatnonzero(np.diff(values)) + 1).tolist():
        if min(place - changes[-1], len(values) - place) >= _SHORTEST_HELD:
            changes.append(place)
    count, lively = trial_count(values), _unlike(np.split(values, changes[1:]))
    if lively and len(changes) >= count:
        return changes[1:], len(changes) < min(4, len(values) // _SHORTEST)
    parts = np.array_split(np.arange(len(values)), count)
    return [int(part[0]) for part in parts[1:]], count < min(
        8, len(values) // _SHORTEST
    ) and not lively


def read_rated(file: Path, scale: str) -> Rated:
    info = open_stored(str(file.absolute()), SourceOptions()).info
    end, rate = info.duration or 0.0, info.rate
    if (setup := recorded_setup(file)) is None:
        raise UserError(
            f"{file.name} was not recorded by rtmon, so it holds no ratings.",
            "Give files that rtmon run --record wrote.",
        )
    script = [(round(sample / rate, 4), command) for sample, command in recorded_commands(file)]
    ratings = [(time, command.values) for time, command in script if isinstance(command, Rate)]
    given = [(time, values[scale]) for time, values in ratings if scale in values]
    if not (points := held(given, round(end, 4))):
        scales = sorted({name for _, values in ratings for name in values} - {scale})
        others = f" (it has {listing(scales)})" if scales else ""
        return Rated([], None, [], [f"{file.name} has no ratings of {scale}{others}."])

    seconds = np.arange(math.floor(end), dtype=float)
    values = Ratings(*np.array(points, float).T).at(seconds + 0.5)
    restarts = [time for time, command in script if isinstance(command, RestartBaseline)]
    # A recording has one baseline in training: that under which the most was rated.
    options = []
    for number, (start, stop) in enumerate(pairwise([0.0, *restarts, end])):
        length = 0.0 if setup.saved_baseline and not number else setup.baseline
        inside = np.isfinite(values) & (seconds >= start + length) & (seconds + 1 <= stop)
        options.append((np.flatnonzero(inside), (start, start + length) if length else None))
    used, baseline = max(options, key=lambda option: len(option[0]))
    if len(used) < _LEAST:
        return Rated([], None, [], [f"{file.name} has next to no rated time after its baseline."])

    (cuts, slow), warnings = cut_trials(values[used]), []
    count = len(cuts) + 1
    if dropped := sum(len(other) for other, _ in options) - len(used):
        warnings.append(f"{file.name}: {dropped} s rated under another baseline are left out.")
    if baseline is None:
        warnings.append(f"{file.name} measured no baseline of its own.")
    if slow:
        warnings.append(
            f"The ratings of {file.name} change so slowly that it counts as only {count} "
            f"{'trial' if count == 1 else 'trials'}. Ratings that go up and down give more."
        )
    trials = [(float(part[0]), part[-1] + 1.0) for part in np.split(used, cuts)]
    return Rated(points, baseline, trials, warnings)
