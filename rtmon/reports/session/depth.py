"""Hypnosis depth in one session: the estimate, the ratings, and each by phase."""

from dataclasses import dataclass
from statistics import fmean
from typing import Any

from rtmon.reports.session.agreement import Pair, agreement, mean_error
from rtmon.reports.session.summary import SessionSummary


def is_depth_model(model: dict[str, Any]) -> bool:
    """Whether a model, as `meta` describes it, gives a rating from 0 to 10."""
    return list(model.get("limits") or ()) == [0, 10] and not model.get("classes")


def _main_model(summary: SessionSummary) -> str | None:
    """The depth model to lead with: a steady one before a quick one, then a personal one."""
    models = {n: m for n, m in summary.facts.models.items() if is_depth_model(m)}
    return min(
        (name for name in models if name in summary.estimates),
        key=lambda name: (name.endswith("-quick"), not models[name].get("person")),
        default=None,
    )


@dataclass(frozen=True)
class Phase:
    """One phase of a hypnosis session."""

    name: str
    start: float
    stop: float
    depth: float | None
    ratings: list[float]


class Depth:
    """The depth of one session. In a concealed one, there are only ratings and phases."""

    def __init__(self, summary: SessionSummary) -> None:
        self.summary, timeline = summary, summary.timeline
        chosen = summary.depth_model if summary.depth_model in summary.estimates else None
        self.model = None if summary.conceal else chosen or _main_model(summary)
        name = self.model or ""
        self.series = summary.estimates.get(name)
        self.facts = summary.facts.models.get(name, {})
        self.ratings = [(rating.time, rating.value) for rating in timeline.depth_ratings]
        values = [value for _, value in self.ratings]
        self.mean_rating = fmean(values) if values else None
        self.top_rating = max(values, default=None)
        self.pairs: list[Pair] = [
            (rating.value, estimate)
            for rating in timeline.depth_ratings
            if (estimate := rating.estimates.get(name)) is not None
        ]
        self.agreement, self.error = agreement(self.pairs), mean_error(self.pairs)
        self.baseline, self.mean = summary.estimate_levels(name)
        self.change = None
        if self.baseline is not None and self.mean is not None:
            self.change = self.mean - self.baseline

    @property
    def is_hypnosis(self) -> bool:
        """Whether it was a hypnosis session. A depth model also runs in most others."""
        summary = self.summary
        rewarded = (summary.model_of(title) for title in summary.rules)
        return bool(
            summary.depth_model
            or self.ratings
            or summary.timeline.phases
            or any(is_depth_model(summary.facts.models.get(name or "", {})) for name in rewarded)
        )

    @property
    def phases(self) -> list[Phase]:
        summary, phases = self.summary, self.summary.timeline.phases
        return [
            Phase(
                phase.name,
                start,
                stop,
                summary.mean_estimate(self.model or "", phase.estimates.get(self.model or "")),
                [v for t, v in self.ratings if start < t <= stop],
            )
            for phase, (start, stop) in zip(phases, phases.spans(summary.seconds), strict=True)
        ]
