"""One model's estimates over a session, in bounded memory."""

from collections import Counter, defaultdict, deque
from statistics import fmean

from rtmon.estimators.base import Evidence
from rtmon.outputs.messages import EstimateMessage
from rtmon.reports.session.running_stats import DecimatedSeries, Moments

BEFORE_RATING = 20.0
"""Seconds before a rating over which the estimate is averaged, to be compared with it."""


class EstimateSeries:
    """The time series of one model's estimates, and their means."""

    def __init__(self, evidence: Evidence, hop: float) -> None:
        self.evidence = evidence
        self.values = DecimatedSeries(hop)
        self.intervals = DecimatedSeries(hop, 2)
        """The two ends of each estimate's 80% interval, if the model gives one."""
        self.count = 0
        self.nulls: Counter[str] = Counter()
        self.repaired = Moments()
        """The repaired share of the input, over the estimates that have a value."""
        self.missing: Counter[str] = Counter()
        """How many of those went without each channel."""
        self.in_baseline: defaultdict[int, Moments] = defaultdict(Moments)
        self.after_baseline: defaultdict[int, Moments] = defaultdict(Moments)
        """Both are by the number of restarts of the baseline, and leave out pauses."""
        self._recent: deque[tuple[float, float]] = deque()

    def take(self, message: EstimateMessage) -> None:
        self.count += 1
        self.values.add(message.time, message.value)
        self.intervals.add(message.time, message.interval)
        if message.value is None:
            self.nulls[(message.reason or "undefined").partition(":")[0]] += 1
            return
        self.repaired.add(message.repaired)
        if message.missing:
            self.missing.update(message.missing)
        self._recent.append((message.time, message.value))
        while self._recent[0][0] <= message.time - BEFORE_RATING:
            self._recent.popleft()

    def before(self, time: float) -> float | None:
        """The mean over the `BEFORE_RATING` seconds up to ``time``, which is the present."""
        values = [value for at, value in self._recent if at > time - BEFORE_RATING]
        return fmean(values) if values else None
