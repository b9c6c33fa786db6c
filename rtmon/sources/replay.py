"""Replay: a stored recording as a paced source."""

import math
import time
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from rtmon.stream import Chunk, Marker, Notice, Recording

_TICK = 1 / 64
"""Seconds between deliveries, about as often as a headset's radio."""
_LOOP_NOTICE = Notice(
    "loop", "The recording starts again; windows across the join are left out.", level="info"
)


class Replay:
    """Replay of ``recording`` at ``speed`` times real time; math.inf is unpaced.

    Each sample is due at a fixed time after the first read, so a late read causes no drift. With
    ``loop``, one NaN sample separates the end from the start, so no window spans the join.
    Chunks have no stamps, since a recording's times are not on today's clock.
    """

    live = False

    def __init__(self, recording: Recording, speed: float = 1.0, loop: bool = False) -> None:
        self.info = replace(recording.info, duration=None) if loop else recording.info
        self._pace = self.info.rate * speed
        self._chunks = self._passes(recording, loop)
        self._chunk: Chunk | None = None
        self._used = 0
        self._markers: list[Marker] = []
        self._sent = 0
        self._started: float | None = None

    def _passes(self, recording: Recording, loop: bool) -> Generator[Chunk, None, None]:
        total = 0
        while True:
            first = total
            for chunk in recording.chunks():
                total += len(chunk.samples)
                moved = tuple(Marker(first + m.sample, m.text) for m in chunk.markers)
                yield replace(chunk, markers=moved)
            if not loop or total == first:
                return
            aux = np.full((1, len(self.info.aux)), np.nan) if self.info.aux else None
            yield Chunk(
                np.full((1, len(self.info.channels)), np.nan), aux=aux, notices=(_LOOP_NOTICE,)
            )
            total += 1

    def read(self, timeout: float) -> Chunk | None:
        notices: tuple[Notice, ...] = ()
        if self._chunk is None or self._used == len(self._chunk.samples):
            self._chunk, self._used = next(self._chunks, None), 0
            if self._chunk is None:
                return self._last_markers()
            self._markers += self._chunk.markers
            notices = self._chunk.notices
        chunk = self._chunk
        count = self._wait(len(chunk.samples) - self._used, timeout)
        rows = slice(self._used, self._used + count)
        self._used += count
        self._sent += count
        due = tuple(marker for marker in self._markers if marker.sample < self._sent)
        if due:
            self._markers = [marker for marker in self._markers if marker.sample >= self._sent]
        aux = None if chunk.aux is None else chunk.aux[rows]
        return Chunk(chunk.samples[rows], None, aux, due, notices)

    def rest(self) -> None:
        return None

    def _last_markers(self) -> Chunk | None:
        """Markers that lie after the last sample."""
        markers, self._markers = tuple(self._markers), []
        return Chunk(np.empty((0, len(self.info.channels))), markers=markers) if markers else None

    def _wait(self, available: int, timeout: float) -> int:
        """Sleep until the next tick's samples are due, and return their number."""
        if math.isinf(self._pace):
            return available
        if self._started is None:
            self._started = time.perf_counter()
        wanted = min(available, max(1, int(self._pace * _TICK)))
        delay = self._started + (self._sent + wanted) / self._pace - time.perf_counter()
        if delay > 0:
            time.sleep(min(delay, timeout))
        due = int((time.perf_counter() - self._started) * self._pace) - self._sent
        return min(available, max(due, wanted if delay <= timeout else 0))

    def close(self) -> None:
        self._chunks.close()
