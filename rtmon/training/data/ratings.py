"""Rated trials, from the ratings given during a recorded session."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtmon.errors import listing
from rtmon.session.ratings import HELD
from rtmon.session.recorded import read_session
from rtmon.session.timeline import Rating
from rtmon.stream import Floats
from rtmon.training.data.manifest import BASELINE, Ratings
from rtmon.training.data.manifest_writer import Row

_SHORTEST = 30  # seconds of rated time in a trial
_SHORTEST_HELD = 15  # seconds, for a trial that ends where the rating changes
_LEAST = 5  # seconds of rated time in a recording
_UNLIKE = 0.8  # von Neumann's ratio, halved: 1 between unrelated trials, near 0 under drift

Point = tuple[float, float | None]


@dataclass(frozen=True)
class Rated:
    """The ratings and trials of one recording. If it has no trials, a warning says why."""

    points: list[Point]
    baseline: list[tuple[float, float]]
    """Its parts, between pauses."""
    trials: list[tuple[float, float]]
    warnings: list[str]

    def rows(self, file: Path, subject: str, ratings: Path, channels: str) -> list[Row]:
        rows = [Row(file, subject, BASELINE, None, *part, channels) for part in self.baseline]
        return rows + [Row(file, subject, "", ratings, *span, channels) for span in self.trials]


def held(given: Sequence[Rating], end: float) -> list[Point]:
    """Sample-and-hold of ratings. Interpolation would show a change before it was reported."""
    points: list[Point] = []
    following = [*(rating.time for rating in given[1:]), end]
    for (start, stop, value), then in zip(HELD.spans(given, end), following, strict=False):
        if stop > start:
            points += [(start, value), (stop, value), *[(stop, None)] * (stop < then)]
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
    session = read_session(file.absolute())
    timeline, end = session.timeline, session.recording.info.duration or 0.0
    given = [Rating(round(time, 4), value) for time, value in timeline.ratings.get(scale, ())]
    if not (points := held(given, round(end, 4))):
        scales = sorted(timeline.ratings.keys() - {scale})
        others = f" (it has {listing(scales)})" if scales else ""
        return Rated([], [], [], [f"{file.name} has no ratings of {scale}{others}."])

    seconds = np.arange(math.floor(end), dtype=float)
    values = Ratings(*np.array(points, float).T).at(seconds + 0.5)
    # A recording has one baseline in training: that under which the most was rated.
    options = []
    for clock, stop in timeline.baseline_spans(end):
        inside = np.isfinite(values) & (seconds >= clock.end) & (seconds + 1 <= stop)
        parts = [(round(a, 4), round(b, 4)) for a, b in clock.parts if a < b]
        options.append((np.flatnonzero(inside), parts))
    used, baseline = max(options, key=lambda option: len(option[0]))
    if len(used) < _LEAST:
        return Rated([], [], [], [f"{file.name} has next to no rated time after its baseline."])

    (cuts, slow), warnings = cut_trials(values[used]), []
    count = len(cuts) + 1
    if dropped := sum(len(other) for other, _ in options) - len(used):
        warnings.append(f"{file.name}: {dropped} s rated under another baseline are left out.")
    if not baseline:
        warnings.append(f"{file.name} measured no baseline of its own.")
    if slow:
        warnings.append(
            f"The ratings of {file.name} change so slowly that it counts as only {count} "
            f"{'trial' if count == 1 else 'trials'}. Ratings that go up and down give more."
        )
    trials = [(float(part[0]), part[-1] + 1.0) for part in np.split(used, cuts)]
    return Rated(points, baseline, trials, warnings)
