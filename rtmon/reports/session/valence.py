"""A valence calibration: each excerpt of music, with its rating and the estimate during it."""

from dataclasses import dataclass

from rtmon.reports.session.agreement import agreement
from rtmon.reports.session.summary import SessionSummary


@dataclass(frozen=True)
class Excerpt:
    """An excerpt that was played to its end and rated."""

    name: str
    start: float
    seconds: float
    valence: float
    arousal: float | None
    estimate: float | None


def _main_model(summary: SessionSummary) -> str | None:
    """A model that estimates valence, or else the bundled index."""
    models = summary.facts.models
    rating = [name for name, model in models.items() if model.get("scale") == "valence"]
    return next((name for name in (*rating, "valence-index") if name in summary.estimates), None)


class RatedExcerpts:
    """The excerpts of one session."""

    def __init__(self, summary: SessionSummary) -> None:
        self.model = None if summary.conceal else _main_model(summary)
        model, played = self.model or "", summary.timeline.excerpts
        last = summary.last_baseline(model)
        self.excerpts = [
            Excerpt(
                each.name,
                each.start,
                each.stop - each.start,
                each.rating["valence"],
                each.rating.get("arousal"),
                summary.mean_estimate(model, last, ("excerpt", number)),
            )
            for number, each in enumerate(played)
            if each.rating
        ]
        self.left_out = len(played) - len(self.excerpts)
        self.agreement = agreement(
            [(each.valence, each.estimate) for each in self.excerpts if each.estimate is not None]
        )
