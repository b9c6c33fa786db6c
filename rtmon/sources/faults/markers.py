"""Marker alignment: assigning each marker of a live source to a sample."""

from collections import deque

import numpy as np

from rtmon.ring import write_around
from rtmon.sources.faults.sample_table import SERIAL, STAMP
from rtmon.stream import Floats, Marker

_HISTORY = 1 << 16
_COPY_SECONDS = 0.5
_MOST_UNPAIRED = 256


class _Copies:
    """Pairing of stream markers with the copies that EmotivPRO puts in its ``Markers`` column."""

    def __init__(self) -> None:
        self._unpaired: deque[tuple[bool, int, float, float]] = deque(maxlen=_MOST_UNPAIRED)

    def is_second(self, text: str, start: float, stop: float, *, in_column: bool) -> bool:
        """Whether this marker, made between ``start`` and ``stop``, came by the other route too."""
        try:
            value = int(float(text))  # EmotivPRO copies only the integer part.
        except (ValueError, OverflowError):
            return False
        for other in self._unpaired:
            near = other[2] - _COPY_SECONDS <= stop and start <= other[3] + _COPY_SECONDS
            if near and other[:2] == (not in_column, value):
                self._unpaired.remove(other)
                return True
        self._unpaired.append((in_column, value, start, stop))
        return False


class MarkerPlacer:
    """Marker queue that holds each marker until its sample has been delivered.

    A timed marker goes to the sample with the nearest stamp, so a device whose true rate is not
    quite its nominal one does not make markers drift. With ``copied``, a number that comes both
    as a timed marker and in a column is one marker.
    """

    def __init__(self, *, copied: bool) -> None:
        self._copies = _Copies() if copied else None
        self._timed: list[tuple[float, str]] = []
        """(time on the LSL clock, text)."""
        self.numbered: list[tuple[int, str]] = []
        """(the SERIAL of its row, text)."""
        self._stamps = np.full(_HISTORY, np.inf)
        self._count = 0

    def add(self, time: float, text: str, now: float) -> None:
        """Queue a timed marker that has just arrived."""
        span = time, max(time, now)
        if not (self._copies and self._copies.is_second(text, *span, in_column=False)):
            self._timed.append((time, text))

    def _is_copy(self, text: str, stamp: float) -> bool:
        return bool(self._copies and self._copies.is_second(text, stamp, stamp, in_column=True))

    def time_by(self, rows: Floats) -> None:
        """Turn the markers of withheld ``rows`` into timed markers."""
        stamps = dict(rows[:, [SERIAL, STAMP]].tolist()) if self.numbered else {}
        found = [(stamps[at], text) for at, text in self.numbered if at in stamps]
        self._timed += [(stamp, text) for stamp, text in found if not self._is_copy(text, stamp)]
        self.numbered = [marker for marker in self.numbered if marker[0] not in stamps]

    def place(self, rows: Floats) -> tuple[Marker, ...]:
        """The markers up to the end of ``rows``, which are the next rows delivered."""
        placed = []
        if self.numbered and len(rows):
            serials = np.maximum.accumulate(rows[:, SERIAL])
            for serial, text in self.numbered:
                row = int(np.searchsorted(serials, serial))
                if row < len(rows) and not self._is_copy(text, rows[row, STAMP]):
                    placed.append(Marker(self._count + row, text))
            self.numbered = [marker for marker in self.numbered if marker[0] > serials[-1]]
        for start in range(0, max(len(rows), 1), _HISTORY // 2):
            stamps = rows[start : start + _HISTORY // 2, STAMP]
            write_around(self._stamps, self._count, stamps)
            self._count += len(stamps)
            if self._timed and self._count:
                placed += self._place_timed()
        return tuple(sorted(placed, key=lambda marker: marker.sample))

    def _place_timed(self) -> list[Marker]:
        last = self._count - 1
        newest = self._stamps[last % _HISTORY]
        due = [event for event in self._timed if event[0] <= newest]
        self._timed = [event for event in self._timed if event[0] > newest]
        slots = [int(np.argmin(np.abs(self._stamps - time))) for time, _ in due]
        return [
            Marker(last - (last - slot) % _HISTORY, text)
            for slot, (_, text) in zip(slots, due, strict=True)
        ]
