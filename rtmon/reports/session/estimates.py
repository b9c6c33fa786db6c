"""One model's estimates over a session, in bounded memory."""

from collections import Counter, defaultdict

from rtmon.evidence import Evidence
from rtmon.outputs.messages import EstimateMessage
from rtmon.reports.session.running_stats import DecimatedSeries, Moments

Part = tuple[str, int]
"""A part of the session: ``("baseline", 0)`` or ``("after", 0)``, or a numbered ``phase``,
``excerpt`` or ``rating``."""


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
        self.means: defaultdict[tuple[int, Part], Moments] = defaultdict(Moments)
        """By the index of the baseline and the part, so that no mean mixes two baselines."""
        self.deeper: defaultdict[int, Moments] = defaultdict(Moments)
        """By the index of the baseline, the share of the verdicts that were deeper."""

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
