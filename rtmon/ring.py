"""The preallocated buffer between the thread that reads a source and the pipeline."""

import math
import threading
import time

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


class _Bell:
    """Wakes the one thread that waits on it.

    A bare lock: `threading.Condition` is Python code, and would add a tenth to a hop's latency.
    """

    def __init__(self) -> None:
        self._silent = threading.Lock()
        self._silent.acquire()

    def ring(self) -> None:
        """Call from one thread at a time."""
        if self._silent.locked():
            self._silent.release()

    def wait(self, held: threading.Lock, timeout: float | None) -> bool:
        """Give up ``held``, under which the bell is rung, until it rings. False at ``timeout``."""
        self._silent.acquire(False)
        held.release()
        try:
            return self._silent.acquire(True, -1 if timeout is None else timeout)
        finally:
            held.acquire()


class RingBuffer:
    """Stamped samples from one writing thread to one reading thread.

    When the reader falls a whole buffer behind, the oldest samples are overwritten. The reader
    then gets NaN rows in their place, so that the sample clock stays true, and a notice.
    """

    def __init__(self, capacity: int, *, channels: int, aux: int = 0) -> None:
        self._capacity = capacity
        self._channels = channels
        self._rows = np.zeros((capacity, channels + aux + 1))
        self._written = self._read = self._overwritten = self._reported = 0
        self._markers: list[Marker] = []
        self._notices: list[Notice] = []
        self.closed = self._woken = False
        self._lock, self._news, self._room = threading.Lock(), _Bell(), _Bell()

    def write(self, chunk: Chunk, *, patience: float | None) -> None:
        """Add ``chunk``, waiting up to ``patience`` seconds for room, or for ever if None."""
        total, done = len(chunk.samples), 0
        with self._lock:
            self._notices += chunk.notices
            while done < total and not self.closed:
                at = self._written % self._capacity
                count = min(total - done, self._capacity - at)
                if not self._has_room(count) and not self._await_room(count, patience):
                    patience = 0.0
                rows, part = self._rows[at : at + count], slice(done, done + count)
                rows[:, : self._channels] = chunk.samples[part]
                if rows.shape[1] > self._channels + 1:
                    rows[:, self._channels : -1] = np.nan if chunk.aux is None else chunk.aux[part]
                rows[:, -1] = np.nan if chunk.stamps is None else chunk.stamps[part]
                self._written += count
                self._overwritten = max(self._overwritten, self._written - self._capacity)
                done += count
            self._markers += chunk.markers
            self._news.ring()

    def bypass(self, count: int) -> bool:
        """If nothing waits to be read, count ``count`` samples as written and read."""
        with self._lock:
            if self._pending():
                return False
            self._written = self._read = self._read + count
            return True

    def wait(self, timeout: float) -> bool:
        """Until there is reason to `read`; False if there is none after ``timeout`` seconds."""
        with self._lock:
            return self._pending() or self.closed or self._news.wait(self._lock, timeout)

    def read(self, *, most: int) -> Chunk | None:
        """Up to ``most`` samples, possibly none; None once closed and empty."""
        with self._lock:
            if self.closed and not self._pending():
                return None
            rows = self._take(most)
            markers = self._take_markers() if self._markers else ()
            notices, self._notices, self._woken = self._notices, [], False
            self._room.ring()
        width = self._channels
        return Chunk(rows[:, :width], rows[:, -1], rows[:, width:-1], markers, tuple(notices))

    def tell(self, *notices: Notice) -> None:
        """Wake the reader, from any thread, with any ``notices``."""
        with self._lock:
            self._notices += notices
            self._woken = True
            self._news.ring()

    def close(self) -> None:
        """No more will be written. What is in the buffer can still be read."""
        with self._lock:
            self.closed = True
            self._news.ring()
            self._room.ring()

    def _has_room(self, count: int) -> bool:
        return self.closed or self._written + count - self._read <= self._capacity

    def _await_room(self, count: int, patience: float | None) -> bool:
        self._news.ring()
        deadline = None if patience is None else time.monotonic() + patience
        while not self._has_room(count):
            left = None if deadline is None else max(0.0, deadline - time.monotonic())
            if not self._room.wait(self._lock, left):
                return False
        return True

    def _take_markers(self) -> tuple[Marker, ...]:
        read = math.inf if self._read == self._written else self._read
        passed = tuple(marker for marker in self._markers if marker.sample < read)
        self._markers = [marker for marker in self._markers if marker.sample >= read]
        return passed

    def _pending(self) -> bool:
        return self._read < self._written or bool(self._markers or self._notices or self._woken)

    def _take(self, most: int) -> Floats:
        if self._read < self._overwritten:
            if lost := self._overwritten - max(self._read, self._reported):
                text = f"Processing fell behind and skipped {lost} samples; a recording has them."
                self._notices.append(Notice("overrun", text, "error", lost))
                self._reported = self._overwritten
            rows = np.full((min(most, self._overwritten - self._read), self._rows.shape[1]), np.nan)
        else:
            at = self._read % self._capacity
            rows = self._rows[at : at + min(most, self._written - self._read)].copy()
        self._read += len(rows)
        return rows
