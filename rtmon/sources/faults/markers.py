"""Marker alignment: assigning each marker of a live source to a sample."""

import numpy as np

from rtmon.ring import write_around
from rtmon.sources.faults.table import SERIAL, STAMP
from rtmon.stream import Floats, Marker

_HISTORY = 1 << 16


class MarkerPlacer:
    """Marker queue that holds each marker until its sample has been delivered.

    A timed marker goes to the sample with the nearest stamp, so a device whose true rate is not
    quite its nominal one does not make markers drift.
    """

    def __init__(self) -> None:
        self.timed: list[tuple[float, str]] = []
        """(time on the LSL clock, text)."""
        self.numbered: list[tuple[int, str]] = []
        """(the SERIAL of its row, text)."""
        self._stamps = np.full(_HISTORY, np.inf)
        self._count = 0

    def time_by(self, rows: Floats) -> None:
        """Turn the markers of withheld ``rows`` into timed markers."""
        stamps = dict(rows[:, [SERIAL, STAMP]].tolist()) if self.numbered else {}
        self.timed += [(stamps[at], text) for at, text in self.numbered if at in stamps]
        self.numbered = [marker for marker in self.numbered if marker[0] not in stamps]

    def place(self, rows: Floats) -> tuple[Marker, ...]:
        """The markers up to the end of ``rows``, which are the next rows delivered."""
        placed = []
        if self.numbered and len(rows):
            serials = np.maximum.accumulate(rows[:, SERIAL])
            for serial, text in self.numbered:
                if serial <= serials[-1]:
                    placed.append(Marker(self._count + int(np.searchsorted(serials, serial)), text))
            self.numbered = [marker for marker in self.numbered if marker[0] > serials[-1]]
        for start in range(0, max(len(rows), 1), _HISTORY // 2):
            stamps = rows[start : start + _HISTORY // 2, STAMP]
            write_around(self._stamps, self._count, stamps)
            self._count += len(stamps)
            if self.timed and self._count:
                placed += self._place_timed()
        return tuple(sorted(placed, key=lambda marker: marker.sample))

    def _place_timed(self) -> list[Marker]:
        last = self._count - 1
        newest = self._stamps[last % _HISTORY]
        due = [event for event in self.timed if event[0] <= newest]
        self.timed = [event for event in self.timed if event[0] > newest]
        slots = [int(np.argmin(np.abs(self._stamps - time))) for time, _ in due]
        return [
            Marker(last - (last - slot) % _HISTORY, text)
            for slot, (_, text) in zip(slots, due, strict=True)
        ]
