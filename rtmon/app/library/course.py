"""A client's course: the agreement of estimates with ratings, over all counted sessions."""

from collections.abc import Sequence
from statistics import correlation
from typing import Any

from rtmon.app.library.records import Session

FEWEST_PAIRS = 10


def agreement(sessions: Sequence[Session]) -> dict[str, Any] | None:
    """Pearson's r of ratings and estimates, for the depth model that was last used.

    ``r`` is None with under `FEWEST_PAIRS` ratings, or if either side never changes.
    """
    outcomes = [s.outcome for s in sessions if s.counted and s.outcome and s.outcome["pairs"]]
    if not outcomes:
        return None
    model, fit = outcomes[-1]["depth_model"], outcomes[-1].get("depth_fit")
    alike = [o for o in outcomes if (o["depth_model"], o.get("depth_fit")) == (model, fit)]
    pairs = [pair for outcome in alike for pair in outcome["pairs"]]
    ratings, estimates = zip(*pairs, strict=True)
    enough = len(pairs) >= FEWEST_PAIRS and len(set(ratings)) > 1 and len(set(estimates)) > 1
    return {
        "model": model,
        "sessions": len(alike),
        "pairs": pairs,
        "fewest": FEWEST_PAIRS,
        "r": correlation(ratings, estimates) if enough else None,
    }
