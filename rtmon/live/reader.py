"""The reader thread's work: samples from the source to the recorder and the ring buffer."""

import math
import time

import numpy as np

from rtmon.clock import lsl_clock
from rtmon.live.timestamps import Timestamps
from rtmon.outputs.recording_output import RecordingOutput
from rtmon.ring import RingBuffer
from rtmon.stream import Chunk, Marker, Source

_SECONDS = 120.0  # in the ring buffer
_MOST_VALUES = 1 << 25
_PATIENCE = 0.5  # seconds that a live source waits for room before old samples are overwritten
_READ_TIMEOUT = 0.05  # seconds
_SILENCE = 2.0  # seconds without samples that end a run whose duration is over


class SourceReader:
    """Reads ``source`` until it ends or fails, is stopped, or has given ``limit`` samples.

    Every sample gets a time stamp. Where the source has none, they follow the nominal rate.
    """

    def __init__(self, source: Source, *, limit: int | None = None) -> None:
        info = source.info
        width = len(info.channels) + len(info.aux)
        capacity = max(1024, min(round(_SECONDS * info.rate), _MOST_VALUES // width))
        self.ring = RingBuffer(capacity, channels=len(info.channels), aux=len(info.aux))
        self.stamps = Timestamps(info.rate)
        self.live, self.stopping = source.live, False
        self.recording: RecordingOutput | None = None
        """It gets every sample and marker first, so no fault of the analysis can cost it one."""
        self.failure: Exception | None = None
        self.rest: Chunk | None = None
        """After a stop, what the source had not yet checked. It is recorded, but not analysed."""
        self._source, self._limit, self._rate = source, limit, info.rate
        self._began = lsl_clock()  # This also loads liblsl, before the first sample needs it.

    def stop(self) -> None:
        """End after the read in hand. Safe from a signal handler or any thread."""
        self.stopping = True

    def run(self) -> None:
        """Read to the end, then close the ring buffer."""
        try:
            self._read_all()
            if (self.stopping or self.live) and (rest := self._source.rest()):
                self.rest = self._accept(rest)
        except Exception as error:
            self.failure = error
        finally:
            self.ring.close()

    def record_marker(self, marker: Marker) -> None:
        """Safe from any thread."""
        if self.recording:
            self.recording.add_marker(self.stamps.of(marker.sample), marker.text)

    def _read_all(self) -> None:
        heard, deadline = time.monotonic(), math.inf
        if self.live and self._limit is not None:
            # A silent source must not keep a run of fixed duration waiting for ever.
            deadline = heard + self._limit / self._rate
        while not self.stopping and self.stamps.count != self._limit:
            if (chunk := self._source.read(_READ_TIMEOUT)) is None:
                return
            self.ring.write(self._accept(chunk), patience=_PATIENCE if self.live else None)
            if len(chunk.samples):
                heard = time.monotonic()
            elif time.monotonic() > max(deadline, heard + _SILENCE):
                return

    def _accept(self, chunk: Chunk) -> Chunk:
        """Cut ``chunk`` to the limit, stamp it and record it."""
        count = self.stamps.count
        if self._limit is not None and count + len(chunk.samples) > self._limit:
            chunk, _ = chunk.split(self._limit - count, self._limit)
        if chunk.stamps is None:
            self._began = self._began if count else lsl_clock()
            chunk.stamps = self._began + (np.arange(len(chunk.samples)) + count) / self._rate
        self.stamps.append(chunk.stamps)
        if self.recording:
            self.recording.add_samples(chunk)
        for marker in chunk.markers:
            self.record_marker(marker)
        return chunk
