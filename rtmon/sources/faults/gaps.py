"""Gap detection from time stamps, telling lost samples from jitter and clock jumps.

A sample's lag is its time stamp minus index / rate. Its delay is its arrival time minus the same.
Jitter raises the lag briefly. A clock jump shifts the lag for good, but not the delay. Loss
raises both for good.
"""

from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

import numpy as np

from rtmon.devices.loss import gap_notice, most_filled
from rtmon.sources.faults.sample_table import ARRIVAL, STAMP, blank
from rtmon.stream import Floats, Notice

_CONFIRM_SECONDS = 0.5
"""Seconds for which samples wait, after a step in their stamps, to see whether it lasts."""
_SPAN = 0.25
_SPANS = 8
_JITTER = 0.03
_JUMP = 0.5


@dataclass
class _Span:
    """Timing statistics of a quarter second: least lag, least delay, largest step in lag."""

    start: float
    lag: float = np.inf
    delay: float = np.inf
    step: float = 0.0


class GapDetector:
    """Gap detector: inserts NaN rows for lost samples, and corrects clock jumps."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self.waiting: list[Floats] = []
        self._spans: deque[_Span] = deque(maxlen=_SPANS)
        self._count = 0
        self._lag = np.nan
        self._shift = 0.0

    def push(self, rows: Floats | None, now: float, cycle: float) -> list[Floats | Notice]:
        """The rows checked by ``now``, with any notices. ``cycle`` is `Decoder.cycle`."""
        if rows is not None:
            self.waiting.append(rows)
        found: list[Floats | Notice] = []
        while self.waiting:
            rows = np.concatenate(self.waiting)
            self.waiting = [rows]
            # A live chunk has few rows, for which lists cost less than NumPy calls.
            due = [(self._count + row) / self._rate for row in range(len(rows))]
            lags = [t + self._shift - d for t, d in zip(rows[:, STAMP].tolist(), due, strict=True)]
            delays = [t - d for t, d in zip(rows[:, ARRIVAL].tolist(), due, strict=True)]
            steps = [b - a for a, b in pairwise([self._lag if self._count else lags[0], *lags])]
            floor, tolerance = self._lag_floor(cycle)
            limit = floor + tolerance
            # Lags are comparable only as far as the next jump back.
            level = lags[: next((i for i, step in enumerate(steps) if step < -_JUMP), None)]
            if not level:
                found.append(self._correct_jump(steps[0]))
                continue
            rises = (i for i, lag in enumerate(level) if lag > limit and steps[i] > tolerance)
            count = next(rises, len(level))
            if not count:  # A rise that falls back was only jitter.
                count = next((i for i, lag in enumerate(level) if lag <= limit), 0)
                if np.isinf(now) and tolerance > 1 / self._rate and steps[0] < _JUMP:
                    count = count or 1  # At a flush, a small rise is taken for jitter.
            if count:
                found.append(rows[:count])
                self._accept(rows[:count], lags[:count], delays[:count], steps[:count])
                self.waiting = [rows[count:]] if count < len(rows) else []
            elif now - self._caught_up_at(rows, delays) < _CONFIRM_SECONDS:
                break
            else:
                rise = min(level) - floor
                step = steps[0] if abs(steps[0] - rise) <= tolerance else min(steps[0], rise)
                found += self._classify_step(rows, step, min(delays), cycle)
        return found

    def _lag_floor(self, cycle: float) -> tuple[float, float]:
        """The recent lag, and how far it may rise before loss is suspected."""
        if not self._spans:
            return np.inf, np.inf
        spans = self._spans
        lags = sorted(span.lag for span in spans)
        if len(spans) > 2 and max(span.step for span in spans) < 0.25 / self._rate:
            tolerance = 0.5 / self._rate
        else:
            spread = lags[-2] - lags[1] if len(lags) > 3 else 0.0
            interval = (spans[-1].start - spans[0].start) / len(spans)
            tolerance = max(_JITTER, 1.5 / self._rate, 2 * spread, (interval - _SPAN) / 2)
        # A counter misses only losses of whole periods, so smaller steps are not loss.
        return median(lags), max(tolerance, min(0.5 * cycle / self._rate, _JUMP))

    @staticmethod
    def _caught_up_at(rows: Floats, delays: list[float]) -> float:
        """Arrival time of the first row whose delay is within jitter of the least."""
        return float(rows[np.argmax(np.array(delays) <= min(delays) + _JITTER), ARRIVAL])

    def _accept(
        self, rows: Floats, lags: list[float], delays: list[float], steps: list[float]
    ) -> None:
        """Add ``rows`` to the running statistics, and correct their stamps in place."""
        arrival = rows.item(-1, ARRIVAL)
        if not self._spans or arrival - self._spans[-1].start >= _SPAN:
            self._spans.append(_Span(arrival))
        span = self._spans[-1]
        span.lag = min(span.lag, *lags)
        span.delay = min(span.delay, *delays)
        span.step = max(span.step, *map(abs, steps))
        self._lag = lags[-1]
        self._count += len(rows)
        if self._shift:
            rows[:, STAMP] += self._shift

    def _classify_step(
        self, rows: Floats, step: float, delay: float, cycle: float
    ) -> list[Floats | Notice]:
        """Split a lasting ``step`` in lag into loss and clock jump. ``delay``: the rows' least."""
        found: list[Floats | Notice] = []
        late = delay - median(span.delay for span in self._spans)
        if late >= step / 2:
            seconds = step
        else:
            seconds = late if late > _JUMP else 0.0
            if step - seconds > _JUMP:
                found.append(self._correct_jump(step - seconds))
                step = seconds
        lost = round(seconds * self._rate)
        if cycle:
            lost = 0 if np.isinf(cycle) else round(round(lost / cycle) * cycle)
        stamp = rows[0, STAMP] + self._shift
        if lost:
            filled = min(lost, most_filled(self._rate, rows.shape[1]))
            found.append(blank(filled, rows.shape[1], stamp - (lost + 1) / self._rate, stamp))
            found.append(gap_notice(lost, self._rate, "the time stamps skip", filled=filled))
            self._count += lost
        # Whatever of the step was not loss is the usual lag from here on.
        self._lag = stamp - self._count / self._rate
        for span in self._spans:
            span.lag += step - lost / self._rate
            span.delay += seconds - lost / self._rate
        return found

    def _correct_jump(self, seconds: float) -> Notice:
        self._shift -= seconds
        way = "back" if seconds < 0 else "forward"
        return Notice(
            "clock",
            f"The sender's time stamps jumped {way} by {abs(seconds):.1f} s, "
            "which is corrected for.",
        )
