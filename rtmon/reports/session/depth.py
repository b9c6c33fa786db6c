"""Hypnosis depth in one session: the estimate, the ratings, and each by phase."""

from dataclasses import dataclass
from statistics import fmean

from rtmon.evidence import verdict_on
from rtmon.reports.session.agreement import Pair, agreement, mean_error
from rtmon.reports.session.at_baseline import fit_of
from rtmon.reports.session.summary import SessionSummary


def _main_model(summary: SessionSummary) -> str | None:
    """The depth model to lead with: a steady one before a quick one, then a personal one."""
    models = {n: m for n, m in summary.facts.models.items() if m.get("scale") == "depth"}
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
        self._last = last = summary.last_baseline(name)
        self.given = timeline.ratings.get("depth", [])
        """All ratings. The figures below have only those under the last baseline put to use."""
        own = {n: r for n, r in enumerate(self.given) if timeline.baseline_at(r.time) == last}
        self.ratings, values = list(own.values()), [rating.value for rating in own.values()]
        self.mean_rating = fmean(values) if values else None
        self.top_rating = max(values, default=None)
        self.pairs: list[Pair] = [
            (rating.value, estimate)
            for number, rating in own.items()
            if (estimate := summary.mean_estimate(name, last, ("rating", number), 0)) is not None
        ]
        self.agreement, self.error = agreement(self.pairs), mean_error(self.pairs)
        self.baseline, self.mean = summary.estimate_levels(name)
        self.change = None
        if self.baseline is not None and self.mean is not None:
            self.change = self.mean - self.baseline
        self.fit = fit_of(self.facts) if self.model else None
        self.rest_limit: float | None = self.facts.get("rest_limit")
        self.verdict = verdict_on(self.change, self.rest_limit)
        self.time_deeper = self.series.deeper[last].mean if self.series and self.verdict else None
        """The share of the time after the baseline."""

    def in_words(self, estimate: float | None) -> str:
        """An estimate's change and verdict or, if the baseline's level is not known, itself."""
        if estimate is None or self.baseline is None:
            return "–" if estimate is None else f"{estimate:.1f}"
        change = estimate - self.baseline
        verdict = verdict_on(change, self.rest_limit)
        return f"{change:+.1f}".replace("-", "−") + (f", {verdict}" if verdict else "")

    @property
    def is_hypnosis(self) -> bool:
        """Whether it was a hypnosis session. A depth model also runs in most others."""
        summary = self.summary
        rewarded = (summary.model_of(title) for title in summary.rules)
        return bool(
            summary.depth_model
            or self.given
            or summary.timeline.phases
            or any(
                summary.facts.models.get(name or "", {}).get("scale") == "depth"
                for name in rewarded
            )
        )

    @property
    def phases(self) -> list[Phase]:
        summary, phases = self.summary, self.summary.timeline.phases
        return [
            Phase(
                phases[number].name,
                start,
                stop,
                summary.mean_estimate(self.model or "", self._last, ("phase", number)),
                [v for t, v in self.ratings if start < t <= stop],
            )
            for number, (start, stop) in enumerate(phases.spans(summary.seconds))
        ]
