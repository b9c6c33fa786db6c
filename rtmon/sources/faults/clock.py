"""Clock synchronisation for a sender whose time stamps are not on the LSL clock."""

import time
from collections import deque

import numpy as np

from rtmon.sources.faults.link import from_unix
from rtmon.sources.faults.sample_table import ARRIVAL, STAMP
from rtmon.stream import Floats, Notice

FOREIGN_CLOCK = 10.0
"""Seconds between stamp and arrival beyond which the sender must be on another clock."""
_OLDEST_MARKER = 60.0
_LEAST_SECONDS = 0.5
"""Of signal, to judge whether the stamps keep time at all."""
_WRONG_PACE = 8.0
_DRIFT_SECONDS = 4.0
_MOST_SLEW = 0.02
"""Seconds by which the correction for drift may change in a second."""


def in_seconds(stamp: float) -> float:
    """The factor to seconds: below 1 for a Unix time in ms, µs or ns, and otherwise 1."""
    if stamp < 1e11:
        return 1.0
    return next((unit for unit in (1e-3, 1e-6, 1e-9) if 0.5 < stamp * unit / time.time() < 2), 1.0)


class SenderClock:
    """Map from one connection's time stamps to this computer's LSL clock.

    Stamps on the LSL clock pass unchanged. Any others are shifted so that the samples which came
    soonest are stamped with their arrival, since transport can only add delay.
    """

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._calibrated = False
        self._useless = False
        self._offset: float | None = None
        self._drift = 0.0
        self._delays: deque[tuple[float, float]] = deque()

    def calibrate(self, pieces: list[Floats]) -> list[Notice]:
        """Judge the clock by the first rows. Later calls do nothing."""
        if self._calibrated or not pieces:
            return []
        self._calibrated = True
        rows = np.concatenate(pieces)
        seconds, stamps = (len(rows) - 1) / self._rate, rows[:, STAMP]
        delays = rows[:, ARRIVAL] - stamps
        usual = np.abs(delays - np.sort(delays)[len(rows) // 2]) < FOREIGN_CLOCK
        # A jump is one step. Stamps that do not keep time are wrong at every step.
        pace = abs(float(np.median(np.diff(stamps)))) * self._rate if len(rows) > 1 else 1.0
        stuck = np.ptp(stamps) == 0 and np.ptp(rows[:, ARRIVAL]) > _LEAST_SECONDS
        if seconds >= _LEAST_SECONDS and (pace > _WRONG_PACE or stuck):
            self._useless = True
            text = "The sender's time stamps do not count seconds, so times of arrival are used."
            return [Notice("clock", text)]
        # liblsl replaces a stamp of 0 with its own time, so a count from 0 opens with a stray one.
        if usual[1:2].all() and not usual[0]:
            pieces[0][0, STAMP] = stamps[1] - 1 / self._rate
        if abs(offset := float(delays[usual].min())) < FOREIGN_CLOCK:
            return []
        self._offset = offset
        text = (
            "The sender's time stamps are not on the LSL clock, so they are aligned by the arrival "
            "of its samples. Markers from other programs may be early by the sender's delay."
        )
        return [Notice("clock", text, "info")]

    def convert(self, rows: Floats) -> Floats:
        """Put the stamps of one pull's ``rows`` on the LSL clock, in place."""
        if self._useless:
            rows[:, STAMP] = rows[-1, ARRIVAL] - np.arange(len(rows))[::-1] / self._rate
        elif self._offset is not None:
            rows[:, STAMP] += self._offset
        return rows

    def follow(self, rows: Floats) -> Floats:
        """Take drift out of converted ``rows``, in place, once their gaps have been found."""
        if self._offset is None or not len(rows):
            return rows
        now, delays = rows.item(-1, ARRIVAL), self._delays
        if rows[-1, STAMP] != now:  # Rows that fill a gap have no arrival of their own.
            delay = float((rows[:, ARRIVAL] - rows[:, STAMP]).min())
            # A sliding minimum: only delays that no later one undercuts are kept.
            while delays and delays[-1][1] >= delay:
                delays.pop()
            delays.append((now, delay))
            while delays[0][0] < now - _DRIFT_SECONDS:
                delays.popleft()
        most = _MOST_SLEW * len(rows) / self._rate
        change = min(max(delays[0][1] - self._drift, -most), most) if delays else 0.0
        rows[:, STAMP] += self._drift + change * np.arange(1, len(rows) + 1) / len(rows)
        self._drift += change
        return rows

    def marker_time(self, stamp: float, now: float) -> float | None:
        """The LSL time of a marker stamped on the LSL clock, the sender's or Unix time, or None."""
        seconds = stamp * in_seconds(stamp)
        readings = [stamp, from_unix(seconds)]
        if self._offset is not None:
            readings.insert(1, seconds + self._offset + self._drift)
        return next((t for t in readings if -_OLDEST_MARKER < t - now < FOREIGN_CLOCK), None)
