"""A session's outcome: the few numbers by which a course of sessions is followed."""

from collections.abc import Sequence
from typing import TypeVar

import msgspec
import numpy as np

from rtmon.evidence import Evidence, Verdict
from rtmon.migrations import OUTCOME_VERSION
from rtmon.reports.session.agreement import pearson
from rtmon.reports.session.depth import Depth
from rtmon.reports.session.learning import reward_share, signals_of
from rtmon.reports.session.summary import SessionSummary

_Item = TypeVar("_Item")
_MOST = 50  # ratings or pairs


class SessionOutcome(msgspec.Struct, frozen=True, kw_only=True):
    """The outcome of one session, as plain JSON values. What is unknown is None."""

    version: int = OUTCOME_VERSION
    seconds: float = 0.0
    simulated: bool = False
    complete: bool = True
    """False if the recording was cut short, as by a crash."""
    usable: float | None = None
    """The share of the time with usable signal, as a mean over the channels."""
    ratings: list[tuple[float, float]] = []
    """The seconds and the value of each depth rating. Over 50 are thinned evenly."""
    mean_rating: float | None = None
    """This and the figures below are of what followed the last baseline that was put to use."""
    top_rating: float | None = None
    depth_model: str | None = None
    depth_fit: str | None = None
    """A code for that model's fit. Figures of two fits do not belong together."""
    depth_evidence: Evidence | None = None
    baseline_depth: float | None = None
    """What the depth model reads for the EEG of the day's baseline."""
    mean_depth: float | None = None
    """After the baseline, leaving out pauses and warnings of sleep."""
    depth_change: float | None = None
    depth_verdict: Verdict | None = None
    pairs: list[tuple[float, float]] = []
    """Each depth rating with the mean estimate of the 20 s before it. Over 50 are thinned."""
    agreement: float | None = None
    """Pearson's r of the pairs, if three ratings differ. To show it, see `agreement.agreement`."""
    signal: str | None = None
    """The title of the first rewarded signal."""
    signal_change: float | None = None
    """Its mean in training against the baseline, in ``signal_unit``."""
    signal_unit: str | None = None
    """%, SD, points, percentage points, or empty for a plain difference."""
    reward_rate: float | None = None
    """The share of clean training time that was rewarded."""


def session_outcome(summary: SessionSummary) -> SessionOutcome:
    """The outcome of a session. A concealed one has no depth and no signal."""
    depth = Depth(summary)
    signal = next((s for s in signals_of(summary) if s.rewarded and not summary.conceal), None)
    change = signal.difference(signal.baseline, signal.training) if signal else None
    return SessionOutcome(
        seconds=round(summary.seconds, 3),
        simulated=summary.facts.simulated,
        complete=summary.stopped,
        usable=_rounded(float(summary.usable().mean())),
        ratings=[(round(time, 1), round(value, 2)) for time, value in _thinned(depth.given)],
        mean_rating=_rounded(depth.mean_rating),
        top_rating=depth.top_rating,
        depth_model=depth.model,
        depth_fit=depth.fit,
        depth_evidence=depth.series.evidence if depth.series else None,
        baseline_depth=_rounded(depth.baseline),
        mean_depth=_rounded(depth.mean),
        depth_change=_rounded(depth.change),
        depth_verdict=depth.verdict,
        pairs=[(round(rating, 2), round(value, 2)) for rating, value in _thinned(depth.pairs)],
        agreement=_rounded(pearson(depth.pairs)),
        signal=signal.label[:120] if signal else None,
        signal_change=_rounded(change),
        signal_unit=signal.change_unit if signal and change is not None else None,
        reward_rate=_rounded(reward_share(summary.training)),
    )


def _rounded(value: float | None) -> float | None:
    return None if value is None or not np.isfinite(value) else round(value, 4)


def _thinned(items: Sequence[_Item]) -> list[_Item]:
    places = np.linspace(0, len(items) - 1, min(len(items), _MOST))
    return [items[round(place)] for place in places.tolist()]
