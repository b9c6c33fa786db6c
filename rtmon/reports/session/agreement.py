"""Agreement between a person's ratings and a model's estimates, within a session."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import correlation, fmean

from rtmon.reports.page import counted, number

FEWEST_PAIRS = 6
"""With fewer pairs than this, a report gives no correlation."""

Pair = tuple[float, float]
"""A rating and the estimate that goes with it."""


def pearson(pairs: Sequence[Pair]) -> float | None:
    """Pearson's r. None with under three different ratings, or an estimate that never moved."""
    ratings, estimates = [rating for rating, _ in pairs], [estimate for _, estimate in pairs]
    if len(set(ratings)) < 3 or max(estimates) - min(estimates) < 1e-9:
        return None
    return correlation(ratings, estimates)


@dataclass(frozen=True)
class Agreement:
    """How well the pairs agree, in a few words and in a sentence or two."""

    verdict: str
    text: str
    r: float | None = None


def agreement(pairs: Sequence[Pair]) -> Agreement:
    """Judge by the 95% interval of r, from Fisher's transformation."""
    if len(pairs) < FEWEST_PAIRS:
        return Agreement(
            "Too few ratings",
            f"It takes at least {FEWEST_PAIRS} ratings with an estimate beside them to judge "
            f"agreement. There {'is' if len(pairs) == 1 else 'are'} {len(pairs) or 'none'}.",
        )
    if (r := pearson(pairs)) is None:
        return Agreement(
            "Cannot tell",
            "Agreement can be judged only if the estimate moves and the ratings take at least "
            "three different values.",
        )
    centre, half = math.atanh(min(max(r, -0.999), 0.999)), 1.96 / math.sqrt(len(pairs) - 3)
    low, high = math.tanh(centre - half), math.tanh(centre + half)
    if low > 0:
        verdict, text = "Moved together", "The estimate rose and fell with the ratings"
    elif high < 0:
        verdict, text = "Moved apart", "The estimate moved against the ratings"
    else:
        verdict, text = "Unclear", "These ratings do not show whether the estimate follows them"
    return Agreement(
        verdict,
        f"{text}: r\u00a0=\u00a0{number(r)} over {counted(len(pairs), 'rating')}, "
        f"with a 95% interval of about {number(low)} to {number(high)}.",
        r,
    )


def mean_error(pairs: Sequence[Pair]) -> float | None:
    """The mean absolute difference between rating and estimate."""
    return fmean(abs(rating - estimate) for rating, estimate in pairs) if pairs else None
