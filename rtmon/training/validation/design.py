"""Restricted permutations: the rearrangements of the targets that a design allows.

A shuffle must keep whatever ties the targets to order, drift or file. A model that learns only
those then scores as well on the shuffles as on the truth. If too few shuffles do, the design is
confounded.
"""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import TypeVar

import numpy as np

from rtmon.stream import Floats
from rtmon.training.data.dataset import Dataset, Indices
from rtmon.training.data.manifest import Trial
from rtmon.training.validation.permutation import ALPHA

_DRAWS = 4000
_NOTABLE = 0.2  # A tie is kept if fewer than this share of free shuffles have one as close.

T = TypeVar("T")
Pool = list[list[int]]
"""Members that swap their targets. A member is a list of blocks."""


@dataclass(frozen=True)
class Confound:
    """A confound: what the targets cannot be told from, and the design that would tell."""

    reason: str
    cure: str


BASELINE_FILE = Confound(
    "goes with sharing the baseline's file, so any difference between files would score",
    "Record every condition in the baseline's file, or none of them, or vary which one it is.",
)
FILE = Confound(
    "goes with the file, or its format, rate or device, so any difference between those would "
    "score",
    "Record every condition in each file, or on each kind of equipment.",
)
ORDER = Confound(
    "follows the same order throughout, or nearly, so drift alone would score",
    "Counterbalance or shuffle the order, and list the recordings in the order they were made.",
)
DRIFT = Confound(
    "changes so slowly that anything which drifts in the EEG would score",
    "Make it go up and down many times, in a shuffled order, or record several people.",
)


def _groups(items: Iterable[T], keys: Iterable[Hashable]) -> list[list[T]]:
    groups = defaultdict(list)
    for item, key in zip(items, keys, strict=True):
        groups[key].append(item)
    return list(groups.values())


def _in_time(trials: Sequence[Trial]) -> list[int]:
    """One person's trials in order of time, as indices.

    Files whose names differ only in their numbers are in that order, and others as listed.
    """
    files = list(dict.fromkeys(trial.source for trial in trials))
    if len({re.sub(r"\d+", "0", file) for file in files}) == 1:
        files.sort(key=lambda file: [int(digits) for digits in re.findall(r"\d+", file)])
    return sorted(
        range(len(trials)), key=lambda i: (files.index(trials[i].source), trials[i].start)
    )


def _between(values: Floats, groups: list[list[int]]) -> Floats:
    """The sum of squares between ``groups`` of blocks, for (arrangements, blocks) values."""
    return np.sum([values[:, group].sum(axis=1) ** 2 / len(group) for group in groups], axis=0)


def _can_tell(arrangements: Indices) -> bool:
    """Whether p could fall below `ALPHA`."""
    return 1 / (1 + len(arrangements)) < ALPHA


class BlockPermuter:
    """Block permutation of target courses: a label, or a trial's ratings over time.

    An arrangement gives each block the number of a course.
    """

    def __init__(self, data: Dataset) -> None:
        self._data = data
        blocks = np.unique(data.block)
        self._trials = trials = [data.trials[block] for block in blocks]
        self._rows = [np.flatnonzero(data.block == block) for block in blocks]
        courses = [data.targets[rows] for rows in self._rows]
        courses = [course if np.ptp(course) else course[:1] for course in courses]
        alike = _groups(range(len(blocks)), (course.tobytes() for course in courses))
        self._courses = [courses[group[0]] for group in alike]
        self._own = np.empty(len(blocks), np.intp)
        for number, group in enumerate(alike):
            self._own[group] = number
        self._people = [
            [own[i] for i in _in_time([trials[block] for block in own])]
            for own in _groups(range(len(blocks)), (trial.subject for trial in trials))
        ]
        self._recordings = [
            recording
            for own in self._people
            for recording in _groups(own, (trials[block].source for block in own))
        ]
        resting = {(trial.source, trial.subject) for trial in data.baselines}
        self._with_baseline = [(trial.source, trial.subject) in resting for trial in trials]
        self._kinds = self._file_kinds()

        self.too_few = False
        """No outcome could beat chance, in whatever order the trials had come."""
        self.confound: Confound | None = None
        """Why no outcome could beat chance, although there are trials enough."""
        self.suspect = ORDER
        """What the targets are most closely tied to."""
        self._arrangements = self._arrange()

    def shuffles(self, count: int) -> Iterator[Dataset]:
        """Up to ``count`` different arrangements, none of them the true one."""
        for arrangement in self._arrangements[:count]:
            targets = np.empty_like(self._data.targets)
            for rows, number in zip(self._rows, arrangement, strict=True):
                course = self._courses[number]
                targets[rows] = course[np.arange(len(rows)) * len(course) // len(rows)]
            yield self._data.with_targets(targets)

    def _arrange(self) -> Indices:
        free = self._draw(self._free_pools())
        if not _can_tell(free):
            one_course = len(self._courses) == 1 < len(self._courses[0]) and len(self._own) > 3
            self.too_few, self.confound = not one_course, ORDER if one_course else None
            return free
        ties = self._ties(np.vstack([self._own, free]))
        as_close = [(confound, tie[1:] >= tie[0] - 1e-9) for confound, tie in ties]
        notable = [pair for pair in as_close if pair[1].mean() < _NOTABLE]
        matched = free
        if notable:
            # Among the ties that chance hardly ever gives, the first says most about the cause.
            self.suspect = min(notable, key=lambda pair: max(pair[1].mean(), ALPHA))[0]
            matched = free[np.all([close for _, close in notable], axis=0)]
        pools = self._schedule_pools()
        swapped, moved = self._draw(pools), sum(map(len, pools)) / len(self._people)
        # Swaps keep every effect of position, but have little power if they move few people.
        for arrangements in (swapped, matched) if moved > 0.75 else (matched, swapped):
            if _can_tell(arrangements):
                return arrangements
        self.confound = self.suspect
        return free[:0]

    def _file_kinds(self) -> list[Hashable]:
        """For each block, what sets its file apart: its format, or that people share it."""
        people = defaultdict(set)
        for trial in self._trials:
            people[trial.source].add(trial.subject)
        return [
            (
                "" if t.source.startswith("sim:") else PurePath(t.source).suffix.lower(),
                round(self._data.rates.get(t.source, 0)),
                t.options.device,
                t.source if len(people[t.source]) > 1 else "",
            )
            for t in self._trials
        ]

    def _free_pools(self) -> list[Pool]:
        """Blocks swap within a recording; else recordings within a person; else people."""
        pools, members = [], [[block] for block in range(len(self._own))]
        for level in (lambda t: (t.subject, t.source), lambda t: t.subject):
            groups = _groups(members, [level(self._trials[member[0]]) for member in members])
            members = []
            for group in groups:
                if len({self._own[member[0]] for member in group}) > 1:
                    pools.append(group)
                else:
                    members.append([block for member in group for block in member])
        return [*pools, members]

    def _schedule_pools(self) -> list[Pool]:
        """People swap their whole sequence of targets with those who were recorded alike."""

        def layout(own: list[int]) -> Hashable:
            settings = [(self._with_baseline[block], self._kinds[block]) for block in own]
            if not np.ptp(self._own[own]):
                return frozenset(settings)
            files = [self._trials[block].source for block in own]
            labels = sorted(self._own[own].tolist()) if self._data.classes else []
            return tuple(settings), tuple(map(files.index, files)), tuple(labels)

        def varies(pool: Pool) -> bool:
            return len({tuple(np.resize(self._own[own], len(pool[0]))) for own in pool}) > 1

        return list(filter(varies, _groups(self._people, map(layout, self._people))))

    def _draw(self, pools: list[Pool]) -> Indices:
        """Different random arrangements, without the true one."""
        generator, drawn = np.random.default_rng(0), np.tile(self._own, (_DRAWS + 1, 1))
        for pool in filter(None, pools):
            donors = generator.permuted(np.tile(np.arange(len(pool)), (_DRAWS, 1)), axis=1)
            # Members of one pool differ in length only if each has a single course.
            courses = np.array([np.resize(self._own[m], max(map(len, pool))) for m in pool])
            for member, donor in zip(pool, donors.T, strict=True):
                drawn[1:, member] = courses[donor, : len(member)]
        keys = drawn
        if self._data.classes:  # Renaming the classes cannot change a score.
            starts = [(drawn == number).argmax(axis=1) for number in range(len(self._courses))]
            keys = np.take_along_axis(np.column_stack(starts), drawn, axis=1)
        firsts: dict[bytes, int] = {}
        for number, key in enumerate(keys):
            firsts.setdefault(key.tobytes(), number)
        return drawn[list(firsts.values())[1:]]

    def _ties(self, arrangements: Indices) -> list[tuple[Confound, Floats]]:
        """For each nuisance, how closely each arrangement follows it. No EEG is used."""
        blocks = range(len(self._own))
        place, time = np.empty(len(blocks), int), np.empty(len(blocks))
        for recording in self._recordings:
            place[recording] = range(len(recording))
        turn = place.copy()
        for own in self._people:
            turn[own], time[own] = range(len(own)), (np.arange(len(own)) + 0.5) / len(own) - 0.5
        before = [block for own in self._people for block in own[:-1]]
        after = [block for own in self._people for block in own[1:]]
        means = np.array([[course.mean() for course in self._courses]])
        ties = np.zeros((6, len(arrangements)))
        for term in np.eye(len(self._courses)) if self._data.classes else means:
            values = ((term - term[self._own].mean()) / (term[self._own].std() or 1))[arrangements]
            ties[0] += _between(values, _groups(blocks, self._with_baseline))
            ties[1] += _between(values, _groups(blocks, self._kinds))
            for own in self._people:
                values[:, own] -= values[:, own].mean(axis=1, keepdims=True)
            if self._data.by != "subject":  # One person's drift cannot carry over to another.
                ties[2] -= np.square(values[:, after] - values[:, before]).sum(axis=1)
            ties[3] += _between(values, _groups(blocks, place.tolist()))
            ties[4] += _between(values, _groups(blocks, turn.tolist()))
            ties[5] += (values @ time) ** 2
        slow = ORDER if self._data.classes else DRIFT
        return list(zip((BASELINE_FILE, FILE, slow, ORDER, ORDER, ORDER), ties, strict=True))
