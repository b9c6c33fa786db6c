"""A rule's threshold: fixed, or a percentile of the latest values."""

import math
from bisect import bisect_left, insort
from collections import deque

from rtmon.feedback.protocol import Rule

_FEWEST = 3.0  # seconds of values before a percentile means anything
_TRIM_SECONDS = 20.0  # how slowly the percentile answers to the reward that was really given
_MOST_TRIM = 0.4


class Threshold:
    """A fixed or adaptive threshold. ``hop`` is the seconds between its values."""

    def __init__(self, rule: Rule, *, hop: float) -> None:
        self._sign = 1.0 if rule.direction == "up" else -1.0
        self._fixed = rule.threshold if rule.z is None else rule.z
        self.rate = rule.rate
        self._hop, self._trim = hop, 0.0
        self._fewest = max(2, round(_FEWEST / hop))
        self._recent: deque[float] = deque(maxlen=max(self._fewest, round(rule.over / hop)))
        self._sorted: list[float] = []

    def change(self, *, value: float | None, rate: float | None) -> None:
        """Fix the threshold at ``value``, or let it adapt to ``rate``."""
        self._fixed, self.rate, self._trim = value, rate, 0.0

    def forget(self) -> None:
        self._recent.clear()
        self._sorted.clear()
        self._trim = 0.0

    def learn(self, value: float) -> None:
        if len(self._recent) == self._recent.maxlen:
            del self._sorted[bisect_left(self._sorted, self._recent[0])]
        self._recent.append(self._sign * value)
        insort(self._sorted, self._sign * value)

    def trim(self, rewarded: bool) -> None:
        """Correct the percentile by the reward given, which dwell time and other rules lower."""
        if self.rate is not None:
            self._trim += (self.rate - rewarded) * self._hop / _TRIM_SECONDS
            self._trim = min(max(self._trim, -_MOST_TRIM), _MOST_TRIM)

    @property
    def value(self) -> float | None:
        """None while an adaptive threshold has seen too little."""
        if self.rate is None:
            return self._fixed
        if len(self._sorted) < self._fewest:
            return None
        return self._sign * self._quantile(1 - self.rate - self._trim)

    def judge(self, value: float, threshold: float) -> tuple[bool, float]:
        """Whether the rule is met, and how well: from 0 to 1, with 0.5 at the threshold."""
        margin = self._sign * (value - threshold)
        spread = self._quantile(0.75) - self._quantile(0.25) if self._sorted else 0.0
        level = 0.5 + 0.5 * math.tanh(margin / spread) if spread > 0 else float(margin >= 0)
        return margin >= 0, level

    def _quantile(self, share: float) -> float:
        last = len(self._sorted) - 1
        return self._sorted[min(max(round(share * last), 0), last)]
