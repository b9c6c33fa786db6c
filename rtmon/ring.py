"""The ring buffer between the reader thread and the analysis thread."""

import math
import threading

import numpy as np

from rtmon.stream import Chunk, Floats, Marker, Notice


def write_around(ring: np.ndarray, position: int, values: np.ndarray) -> None:
    """Put ``values``, which are no longer than ``ring``, at ``position`` modulo its length."""
    at = position % len(ring)
    fits = len(ring) - at
    if len(values) <= fits:
        ring[at : at + len(values)] = values
    else:
        ring[at:], ring[: len(values) - fits] = values[:fits], values[fits:]


class RingBuffer:
    """A preallocated ring buffer of samples, with their markers and notices.

    One thread writes and one reads. When the reader falls a whole buffer behind, the oldest
    samples are overwritten. The reader then gets a notice, and NaN rows in their place, so that
    the sample count stays true.
    """

    def __init__(self, capacity: int, *, channels: int, aux: int = 0) -> None:
        self._capacity, self._channels, self._aux = capacity, channels, aux
        self._rows = np.zeros((capacity, channels + aux))
        self._written = self._read = self._reported = 0
        self._markers: list[Marker] = []
        self._notices: list[Notice] = []
        self.closed = self._woken = False
        self._changed = threading.Condition(threading.Lock())

    def write(self, chunk: Chunk, *, patience: float | None) -> None:
        """Add ``chunk``, waiting up to ``patience`` seconds for room, or for ever if None."""
        total, done = len(chunk.samples), 0
        with self._changed:
            self._notices += chunk.notices
            while done < total and not self.closed:
                at = self._written % self._capacity
                count = min(total - done, self._capacity - at)
                if not self._wait_for_room(count, patience):
                    patience = 0.0
                rows, part = self._rows[at : at + count], slice(done, done + count)
                rows[:, : self._channels] = chunk.samples[part]
                if self._aux:
                    rows[:, self._channels :] = np.nan if chunk.aux is None else chunk.aux[part]
                self._written += count
                done += count
            self._markers += chunk.markers
            self._changed.notify_all()

    def read(self, *, most: int, timeout: float) -> Chunk | None:
        """Up to ``most`` samples, or none after ``timeout`` seconds. None once closed and empty."""
        with self._changed:
            if not self._pending():
                if self.closed:
                    return None
                self._changed.wait(timeout)
            rows = self._take(most)
            markers = self._take_markers() if self._markers else ()
            notices, self._notices, self._woken = self._notices, [], False
            self._changed.notify_all()
        width = self._channels
        return Chunk(rows[:, :width], None, rows[:, width:], markers, tuple(notices))

    def tell(self, *notices: Notice) -> None:
        """Wake the reader, from any thread, with any ``notices``."""
        with self._changed:
            self._notices += notices
            self._woken = True
            self._changed.notify_all()

    def close(self) -> None:
        """No more will be written. What is in the buffer can still be read."""
        with self._changed:
            self.closed = True
            self._changed.notify_all()

    def _wait_for_room(self, count: int, patience: float | None) -> bool:
        def has_room() -> bool:
            return self.closed or self._written + count - self._read <= self._capacity

        if has_room():
            return True
        self._changed.notify_all()
        return self._changed.wait_for(has_room, patience)

    def _take_markers(self) -> tuple[Marker, ...]:
        read = math.inf if self._read == self._written else self._read
        passed = tuple(marker for marker in self._markers if marker.sample < read)
        self._markers = [marker for marker in self._markers if marker.sample >= read]
        return passed

    def _pending(self) -> bool:
        return self._read < self._written or bool(self._markers or self._notices or self._woken)

    def _take(self, most: int) -> Floats:
        oldest = self._written - self._capacity
        if self._read < oldest:
            if lost := oldest - max(self._read, self._reported):
                text = f"Processing fell behind and skipped {lost} samples; a recording has them."
                self._notices.append(Notice("overrun", text, "error", lost))
                self._reported = oldest
            rows = np.full((min(most, oldest - self._read), self._rows.shape[1]), np.nan)
        else:
            at = self._read % self._capacity
            rows = self._rows[at : at + min(most, self._written - self._read)].copy()
        self._read += len(rows)
        return rows
