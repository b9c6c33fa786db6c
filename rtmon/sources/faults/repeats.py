"""Notice de-duplication, so that a fault which goes on is not reported again and again."""

import math
from dataclasses import replace

from rtmon.devices.loss import gap_notice
from rtmon.stream import Notice

_STATES = ("stall", "resumed", "reconnect", "ended", "channels", "rate", "contact", "gap")
"""Codes that are given only when a state changes. A `gap` with no count says that one has begun."""
_ONCE_A_RUN = ("unit", "battery")
"""Codes whose text varies though the fault is the same."""
_SINGLE_GAPS = 5
_GAPS_APART = 5.0
_JUMPS_APART = 60.0
_TOTAL_EVERY = 60.0
_MOST_REMEMBERED = 1024


class RepeatFilter:
    """Filter for a live source's notices. The ``lost`` of those that pass adds up to all loss."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._said: set[str] = set()
        self._last_jump = self._last_gap = -math.inf
        self._gaps = 0
        """Gaps since the signal was last whole for a while."""
        self._untold: list[int] = []
        self._total_due = math.inf

    def filter(self, notices: list[Notice], now: float, *, last: bool) -> tuple[Notice, ...]:
        """The notices to publish. Call at every read; ``last`` means that none follows."""
        passed = []
        if now - self._last_gap > _GAPS_APART:
            passed, self._gaps = self._total(), 0
        for notice in notices:
            if notice.code == "gap" and notice.lost:
                passed += self._gap(notice, now)
            elif self._is_new(notice, now):
                passed.append(notice)
        if last or now >= self._total_due:
            passed += self._total()
        return tuple(passed)

    def _is_new(self, notice: Notice, now: float) -> bool:
        if notice.code in _STATES:
            return True
        if notice.code == "clock" and notice.level == "warning":
            quiet, self._last_jump = now - self._last_jump, now
            return quiet > _JUMPS_APART
        key = notice.code if notice.code in _ONCE_A_RUN else notice.text
        if key in self._said:
            return False
        if len(self._said) == _MOST_REMEMBERED:
            self._said.clear()
        self._said.add(key)
        return True

    def _gap(self, notice: Notice, now: float) -> list[Notice]:
        self._gaps, self._last_gap = self._gaps + 1, now
        if self._gaps < _SINGLE_GAPS:
            return [notice]
        if self._gaps == _SINGLE_GAPS:
            more = "Samples keep being lost; check the headset's range. Further gaps are totalled."
            return [replace(notice, text=f"{notice.text} {more}")]
        self._untold.append(notice.lost)
        self._total_due = min(self._total_due, now + _TOTAL_EVERY)
        return []

    def _total(self) -> list[Notice]:
        if not self._untold:
            return []
        untold, self._untold, self._total_due = self._untold, [], math.inf
        gaps = "1 further gap" if len(untold) == 1 else f"{len(untold)} further gaps"
        return [replace(gap_notice(sum(untold), self._rate, f"the total of {gaps}"), level="info")]
