"""Sampling rate verification: the measured rate of arrival against the declared rate."""

from collections import deque
from dataclasses import dataclass
from statistics import median
from typing import Literal

import numpy as np

from rtmon.limits import MIN_RATE
from rtmon.stream import Floats, Notice

_BLOCK = 1.0
_DELIVERY_GAP = 0.003
_LONGEST_DELIVERY = 0.1
_BLOCKS_TO_REJECT = 3
_JITTER = 0.05
_WRONG = 0.10
# Over many blocks the measure is finer.
_MANY_BLOCKS = 15
_WRONG_AT_LENGTH = 0.05
_DRIFTING = 0.015
_USUAL_RATES = (100, 125, 128, 200, 250, 256, 500, 512, 600, 1000, 1024, 1200, 2000, 2048, 2400)


def off_rate_hint(rate: float) -> str:
    """Tell the user how to read the recorded samples that came at ``rate``."""
    return f"A recording keeps them as they came; read it with --rate {rate:g} to get them."


@dataclass(frozen=True)
class _RateEstimate:
    """Rate estimate from one block of about a second."""

    ratio: float
    """Samples received divided by samples expected."""
    stamped_right: bool
    """Whether their time stamps match the declared rate."""


class RateMonitor:
    """Rate monitor: counts samples in blocks of about a second, which end with a delivery.

    A delay makes one slow block and then a fast one, so a rate is rejected only if several blocks
    agree. With ``asserted``, the user gave the rate: samples may then come faster than it, as
    long as their stamps match it.
    """

    def __init__(self, rate: float, *, asserted: bool) -> None:
        self.verdict: Literal["unknown", "right", "wrong"] = "unknown"
        self.likely = rate
        """The true rate, while the verdict is "wrong"."""
        self._rate = rate
        self._asserted = asserted
        self._blocks: deque[_RateEstimate] = deque(maxlen=_MANY_BLOCKS)
        self._start: float | None = None
        self._first = 0.0
        self._last: float | None = None
        self._last_stamp = np.nan
        self._stamps: list[Floats] = []
        self._deliveries = 0
        self._warned = False

    def update(self, now: float, stamps: Floats | None) -> list[Notice]:
        """Call at every pull, with the stamps of the samples that came, if any did."""
        notices = []
        # A fast sender of single samples never pauses, so a delivery also ends by its length.
        if self._last is not None and (
            now - self._last >= _DELIVERY_GAP or now - self._first >= _LONGEST_DELIVERY
        ):
            notices = self._delivered(self._last)
            self._last = None
        if stamps is not None:
            self._stamps.append(stamps.copy())
            if self._last is None:
                self._first = now
            self._last = now
        return notices

    def _delivered(self, time: float) -> list[Notice]:
        self._deliveries += 1
        if self._start is not None:
            if time - self._start < _BLOCK:
                return []
            self._blocks.append(self._measure(time - self._start))
        self._last_stamp = self._stamps[-1][-1]
        self._start, self._stamps, self._deliveries = time, [], 0
        return self._judge() if self._blocks else []

    def _measure(self, seconds: float) -> _RateEstimate:
        steps = np.diff(np.concatenate(self._stamps), prepend=self._last_stamp) * self._rate
        expected = seconds * self._rate
        holes = steps[steps > 1.5]
        even = abs(np.median(steps) - 1) < _WRONG_AT_LENGTH
        # Holes in evenly spaced stamps are lost samples, unless each delivery has one: that is
        # how a slow sender looks when liblsl spaces its chunks at the declared rate.
        lossy = even and len(holes) < 0.75 * self._deliveries
        if lossy and len(holes) and abs(steps.sum() / expected - 1) < _WRONG:
            if steps.min() < 0.5:  # In uneven stamps, small holes are jitter.
                holes = holes[holes > 1 + _JITTER * self._rate]
            return _RateEstimate(min(len(steps) + (holes - 1).sum(), steps.sum()) / expected, False)
        stamped_right = bool(abs(steps.mean() - 1) < _WRONG_AT_LENGTH)
        ratio = len(steps) / expected
        if stamped_right and self._asserted and ratio > 1:
            ratio = 1.0
        return _RateEstimate(ratio, stamped_right)

    def _judge(self) -> list[Notice]:
        ratios = [block.ratio for block in self._blocks]
        recent = ratios[-_BLOCKS_TO_REJECT:]
        enough = len(recent) == _BLOCKS_TO_REJECT
        if self.verdict == "wrong":
            if enough and all(abs(ratio - 1) < _WRONG_AT_LENGTH / 2 for ratio in recent):
                self.verdict = "right"
                self._blocks.clear()
                return [Notice("rate", f"Samples arrive at {self._rate:g} Hz again.", "info")]
            return []
        off = min(recent) > 1 + _WRONG or max(recent) < 1 - _WRONG
        if enough and off and max(recent) < 1.25 * min(recent):
            return [self._reject(median(recent))]
        error = abs(median(ratios) - 1) if len(ratios) == _MANY_BLOCKS else 0.0
        if error > _WRONG_AT_LENGTH:
            return [self._reject(median(ratios))]
        if abs(recent[-1] - 1) <= _WRONG or len(ratios) >= 2 * _BLOCKS_TO_REJECT:
            self.verdict = "right"
        if error > _DRIFTING and not self._warned:
            self._warned = True
            text = f"{self._describe(median(ratios))}, so frequencies are off by {error:.1%}."
            return [Notice("rate", text)]
        return []

    def _describe(self, ratio: float) -> str:
        return f"Samples arrive at about {ratio * self._rate:.0f} Hz, not {self._rate:g} Hz"

    def _reject(self, ratio: float) -> Notice:
        measured = ratio * self._rate
        usual = min(_USUAL_RATES, key=lambda rate: abs(rate - measured))
        likely = usual if abs(usual / measured - 1) < 0.04 else round(measured)
        text = f"{self._describe(ratio)}, so they are not analysed"
        if self.verdict == "right":
            text += "; distrust the last few seconds too"
        text += f". If the device is set to {likely} Hz, run again with --rate {likely}"
        if ratio < 1:
            text += "; if not, the link is losing samples"
        elif self._blocks[-1].stamped_right:
            text += f"; for a replay faster than life, with --rate {self._rate:g}"
        self.verdict, self.likely = "wrong", float(max(likely, MIN_RATE))
        return Notice("rate", f"{text}. {off_rate_hint(self.likely)}", "error")
