"""The course of several hypnosis sessions."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from rtmon.reports.session.agreement import Agreement, Pair, agreement
from rtmon.reports.session.depth import Depth


@dataclass(frozen=True)
class ModelCourse:
    """The sessions whose depth came from one model, by their numbers in the report."""

    sessions: dict[int, Depth]

    @property
    def first(self) -> Depth:
        return next(iter(self.sessions.values()))

    @property
    def has_changes(self) -> bool:
        return any(depth.change is not None for depth in self.sessions.values())

    @property
    def pairs(self) -> list[Pair]:
        return [pair for depth in self.sessions.values() for pair in depth.pairs]

    @property
    def agreement(self) -> Agreement:
        return agreement(self.pairs)


def by_model(sessions: Mapping[int, Depth]) -> list[ModelCourse]:
    """Group sessions whose estimates are on one scale. A retrained model is another model."""
    groups: defaultdict[object, dict[int, Depth]] = defaultdict(dict)
    for number, depth in sessions.items():
        if depth.series and depth.series.values:
            facts = depth.summary.facts
            model = (depth.model, depth.fit, depth.series.evidence)
            groups[model, facts.simulated, depth.summary.arm][number] = depth
    return [ModelCourse(group) for group in groups.values()]
