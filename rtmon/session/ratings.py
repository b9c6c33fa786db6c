"""Rating policies: for how long a rating applies. They differ on purpose."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rtmon.session.timeline import Rating


class RatedSpan(NamedTuple):
    """The seconds of a recording that a rating describes."""

    start: float
    stop: float
    rating: float


@dataclass(frozen=True, kw_only=True)
class RatingPolicy:
    """A rating applies from ``before`` seconds before it until ``after`` seconds after it."""

    before: float = 0.0
    after: float = 0.0
    overlap: bool = False
    """Whether it may reach past the ratings on either side."""

    def spans(self, ratings: Sequence[Rating], end: float = math.inf) -> list[RatedSpan]:
        """One for each of ``ratings``, in a recording of ``end`` seconds."""
        times, spans = [0.0, *(rating.time for rating in ratings), end], []
        for number, (time, value) in enumerate(ratings):
            first, last = (0.0, end) if self.overlap else (times[number], times[number + 2])
            start, stop = max(first, time - self.before), min(last, time + self.after)
            spans.append(RatedSpan(start, stop, value))
        return spans


TRAINING = RatingPolicy(before=15.0)
"""For a personal model of depth. The smoothing of its inputs reaches further back."""
AGREEMENT = RatingPolicy(before=20.0, overlap=True)
"""For setting a rating of depth against the mean estimate, in a report and in the course."""
HELD = RatingPolicy(after=300.0)
"""For a manifest. A rating stands until the next, unless the pad seems to have been forgotten."""
