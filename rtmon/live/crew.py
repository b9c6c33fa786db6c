"""The two threads of a run: one reads the source, and one at a time takes what was read.

Handing a chunk to another thread costs as much as a hop does, since that one wakes on a cold core.
So while all is well, the reader of a live source takes its chunks itself and the other stands by.
If takes are slow, chunks go through the ring buffer to the other thread. If one does not end,
the other thread becomes the reader. So no hop holds up the source or the recording for long.
"""

import math
import threading
import time
from collections import deque
from collections.abc import Callable

from rtmon.live.reader import SourceReader
from rtmon.stream import Chunk

_WATCH = 0.1  # seconds between the other thread's looks; it relieves the reader by the second
_SLOW = 0.01  # seconds that a take may keep the reader from its source
_WARY = 5.0  # seconds; after several slow takes within this time, the reader takes none for as long
_SEVERAL = 4  # Fewer may be a busy computer, on which the other thread would do no better.
_GOODBYE, _INTERRUPTED = 5.0, 0.3  # seconds for which the end waits for the other thread


class Crew:
    """Gives ``take`` every chunk in order, and an empty one now and then while none come.

    ``take`` runs on either thread, never on both at once, and returns False to end the run. A
    chunk has no more than ``most`` samples.
    """

    def __init__(
        self, acquisition: SourceReader, take: Callable[[Chunk], bool], *, most: int
    ) -> None:
        self._acquisition, self._ring = acquisition, acquisition.ring
        self._take, self._most = take, most
        self._reading, self._taking = threading.Lock(), threading.Lock()
        self._taken = 0
        self._slow = deque([-math.inf] * _SEVERAL, maxlen=_SEVERAL)
        self._wary_until = 0.0
        self._over = False
        self._error: BaseException | None = None

    def run(self) -> None:
        """Work on the calling thread too, to the end. An error of ``take`` is raised here."""
        self._reading.acquire()
        mate = threading.Thread(target=self._work, args=(True,), name="rtmon-crew", daemon=True)
        mate.start()
        try:
            self._work(False)
        finally:
            mate.join(_INTERRUPTED if isinstance(self._error, KeyboardInterrupt) else _GOODBYE)
        if self._error:
            raise self._error

    def _work(self, reader: bool) -> None:
        try:
            if reader:
                self._read()
            while self._stand_by():
                self._read()
        except BaseException as error:
            self._end(error)

    def _end(self, error: BaseException | None = None) -> None:
        self._over, self._error = True, self._error or error
        self._acquisition.stop()
        self._ring.close()

    def _read(self) -> None:
        """Until the source ends or the other thread has taken over."""
        acquisition = self._acquisition
        while (chunk := acquisition.read()) is not None:
            if not self._claim(chunk):
                acquisition.keep(chunk)
                continue
            self._reading.release()
            self._give(chunk)
            self._taking.release()
            if not self._reading.acquire(False):
                return

    def _claim(self, chunk: Chunk) -> bool:
        """Whether the reader can take ``chunk`` itself. If so, it now holds ``_taking``."""
        count = len(chunk.samples)
        fit = self._acquisition.live and count <= self._most
        if fit and time.monotonic() >= self._wary_until and self._taking.acquire(False):
            if self._ring.bypass(count):
                return True
            self._taking.release()
        return False

    def _stand_by(self) -> bool:
        """Take what comes through the ring buffer. True if this thread is to read instead."""
        while not self._over:
            taken = self._taken
            if not self._ring.wait(_WATCH) and taken != self._taken:
                continue
            if self._taking.acquire(timeout=_SLOW):
                if (chunk := self._ring.read(most=self._most)) is None:
                    self._end()
                else:
                    self._give(chunk)
                self._taking.release()
            elif self._reading.acquire(False):
                return True
        return False

    def _give(self, chunk: Chunk) -> None:
        if self._over:
            return
        began = time.monotonic()
        try:
            if not self._take(chunk):
                self._end()
        except BaseException as error:  # A reader has yet to record what its source holds.
            self._end(error)
        self._taken += 1
        if (now := time.monotonic()) - began > _SLOW:
            self._slow.append(now)
            if now - self._slow[0] < _WARY:
                self._wary_until = now + _WARY
