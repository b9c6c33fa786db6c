"""Block permutation test of a cross-validated score.

Windows of one trial, and trials of one person, are correlated. So targets are permuted as whole
trials within a recording. If a recording has one target, whole recordings are permuted within a
person. If a person has one target, whole people are permuted.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from rtmon.training.data.dataset import Dataset
from rtmon.training.models.fitting import Candidate
from rtmon.training.validation.folds import quick_data, quick_score

ALPHA = 0.05

_ENOUGH = 10  # shuffles that match the real score, after which the test stops early


@dataclass(frozen=True)
class Outcome:
    """The result of a permutation test."""

    p_value: float
    scores: list[float]
    """Under each shuffle."""
    observed: float
    """By the same procedure, with the true targets."""


class BlockPermuter:
    """Block permutation of target courses: a label, or a trial's ratings over time."""

    def __init__(self, data: Dataset) -> None:
        self._data = data
        blocks = np.unique(data.block)
        self._rows = [np.flatnonzero(data.block == block) for block in blocks]
        numbers: dict[bytes, int] = {}
        self._courses: list[np.ndarray] = []
        self._own: list[int] = []
        for rows in self._rows:
            course = data.targets[rows]
            course = course if np.ptp(course) else course[:1]
            self._own.append(numbers.setdefault(course.tobytes(), len(numbers)))
            if len(numbers) > len(self._courses):
                self._courses.append(course)
        # A pool's members swap courses. A member is a list of trials that all have one course.
        self._pools: list[list[list[int]]] = []
        trials, members = (
            [data.trials[block] for block in blocks],
            [[i] for i in range(len(blocks))],
        )
        for level in (lambda t: (t.subject, t.source), lambda t: t.subject):
            groups = defaultdict(list)
            for member in members:
                groups[level(trials[member[0]])].append(member)
            members = []
            for group in groups.values():
                if len({self._own[member[0]] for member in group}) > 1:
                    self._pools.append(group)
                else:
                    members.append([i for member in group for i in member])
        self._pools.append(members)

    @property
    def arrangements(self) -> int:
        return math.prod(
            math.factorial(counts.total()) // math.prod(map(math.factorial, counts.values()))
            for counts in self._counts()
        )

    @property
    def least_p(self) -> float:
        """The smallest p-value within reach. Renaming the classes cannot change a score."""
        shapes = Counter(
            tuple(counts[course] for counts in self._counts())
            for course in range(len(self._courses))
        )
        renamings = math.prod(map(math.factorial, shapes.values())) if self._data.classes else 1
        return renamings / self.arrangements

    def shuffles(self, count: int) -> Iterator[Dataset]:
        """Up to ``count`` different arrangements, none of them the true one."""
        generator, seen = np.random.default_rng(0), {tuple(self._own)}
        count = min(count, self.arrangements - 1)
        while len(seen) <= count:
            assigned = list(self._own)
            for pool in self._pools:
                for member, donor in zip(pool, generator.permutation(len(pool)), strict=True):
                    for trial in member:
                        assigned[trial] = self._own[pool[donor][0]]
            if tuple(assigned) not in seen:
                seen.add(tuple(assigned))
                yield replace(self._data, targets=self._targets(assigned))

    def _counts(self) -> list[Counter[int]]:
        return [Counter(self._own[member[0]] for member in pool) for pool in self._pools]

    def _targets(self, assigned: list[int]) -> np.ndarray:
        """The rows' targets, with each course resampled to the length of the trial that gets it."""
        targets = np.empty_like(self._data.targets)
        for rows, number in zip(self._rows, assigned, strict=True):
            course = self._courses[number]
            targets[rows] = course[np.arange(len(rows)) * len(course) // len(rows)]
        return targets


def permutation_test(
    data: Dataset, candidate: Candidate, metric: str, count: int, on_shuffle: Callable[[], None]
) -> Outcome | None:
    """Refit under up to ``count`` shuffles, stopping early as Besag and Clifford (1991) do.

    The true targets and every shuffle go through the same quick cross-validation, so the p-value
    is exact although that is not the tuned one whose score is reported.
    """
    data = quick_data(data)
    observed = quick_score(data, candidate, metric)
    if observed is None:
        return None
    scores, matched = [], 0
    for shuffled in BlockPermuter(data).shuffles(count):
        score = quick_score(shuffled, candidate, metric)
        scores.append(observed if score is None else score)
        matched += scores[-1] >= observed - 1e-9
        on_shuffle()
        if matched == _ENOUGH:
            return Outcome(matched / len(scores), scores, observed)
    return Outcome((matched + 1) / (len(scores) + 1), scores, observed)
