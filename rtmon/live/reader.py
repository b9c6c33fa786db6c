"""A run's samples as they leave the source: counted, stamped and recorded."""

import math
import time
from collections.abc import Callable

import numpy as np

from rtmon.clock import lsl_clock
from rtmon.ring import RingBuffer
from rtmon.stream import Chunk, Floats, Source

_SECONDS = 120.0
_MOST_VALUES = 1 << 25
_PATIENCE = 0.5  # seconds that a live source waits for room before old samples are overwritten
_READ_TIMEOUT = 0.05  # seconds; while no samples come, new subscribers are greeted this often


class SourceReader:
    """Reads ``source`` until it ends or fails, or has given ``limit`` samples.

    One thread at a time may read. Every sample gets a stamp. Where the source has none, they go on
    at the nominal rate.
    """

    def __init__(self, source: Source, *, limit: int | None = None) -> None:
        info = source.info
        width = len(info.channels) + len(info.aux)
        capacity = max(1024, min(round(_SECONDS * info.rate), _MOST_VALUES // width))
        self.ring = RingBuffer(capacity, channels=len(info.channels), aux=len(info.aux))
        lsl_clock()  # Loading liblsl must not hold up the first sample.
        self.live = source.live
        self.failure: Exception | None = None
        self.rest: Chunk | None = None
        """After a stop: what was still unchecked. It is recorded, and is not to be analysed."""
        self._source, self._limit, self._rate = source, limit, info.rate
        self._count = 0
        self._began = 0.0
        self._stopping = False
        self._record: Callable[[Chunk], None] | None = None
        self._unrecorded: Chunk | None = None
        self._heard, self._deadline = 0.0, math.inf

    def start(self, record: Callable[[Chunk], None] | None = None) -> None:
        """``record`` gets every chunk, so an overrun of the ring costs it none.

        It gets each at the next `keep` or `read`, so that a hop need not wait for it.
        """
        self._record, self._heard = record, time.monotonic()
        if self.live and self._limit is not None:
            # A silent source must not keep a run of fixed duration waiting for ever.
            self._deadline = self._heard + self._limit / self._rate

    def stop(self) -> None:
        """Make the next `read` the end. Safe from a signal handler or any thread."""
        self._stopping = True

    def read(self) -> Chunk | None:
        """The next chunk, which may be empty. At the end, None, and the ring is closed."""
        source = self._source
        try:
            self._pass_to_record()
            if self._stopping:
                if rest := source.rest():
                    self.rest = self._accept(rest)
                    self._pass_to_record()
            elif self._count != self._limit and (chunk := source.read(_READ_TIMEOUT)):
                if len(chunk.samples):
                    self._heard = time.monotonic()
                    return self._accept(chunk)
                if time.monotonic() <= max(self._deadline, self._heard + 2.0):
                    return self._accept(chunk)
        except Exception as error:
            self.failure = error
        self.ring.close()
        return None

    def keep(self, chunk: Chunk) -> None:
        """Put a chunk from `read` in the ring."""
        self._pass_to_record()
        self.ring.write(chunk, patience=_PATIENCE if self.live else None)

    def _accept(self, chunk: Chunk) -> Chunk:
        if self._limit is not None and self._count + len(chunk.samples) > self._limit:
            chunk = self._trimmed(chunk, self._limit)
        if chunk.stamps is None:
            chunk.stamps = self._nominal_stamps(len(chunk.samples))
        self._count += len(chunk.samples)
        self._unrecorded = chunk
        return chunk

    def _pass_to_record(self) -> None:
        chunk, self._unrecorded = self._unrecorded, None
        if chunk and self._record:
            self._record(chunk)

    def _trimmed(self, chunk: Chunk, limit: int) -> Chunk:
        keep = slice(limit - self._count)
        return Chunk(
            chunk.samples[keep],
            None if chunk.stamps is None else chunk.stamps[keep],
            None if chunk.aux is None else chunk.aux[keep],
            tuple(marker for marker in chunk.markers if marker.sample < limit),
            chunk.notices,
            chunk.off_rate,
        )

    def _nominal_stamps(self, count: int) -> Floats:
        if not self._count:
            self._began = lsl_clock()
        return self._began + (np.arange(count) + self._count) / self._rate
