"""LSL inlet: one connection to an EEG stream."""

import math
import socket
import time
from contextlib import suppress

from rtmon.sources.faults import Batch, LinkLost
from rtmon.sources.lsl import metadata
from rtmon.sources.lsl.contact import ContactStream
from rtmon.sources.lsl.discovery import ResolvedStream, StreamFinder
from rtmon.sources.lsl.events import MarkerStreams
from rtmon.sources.lsl.library import LostError, LslTimeout, pylsl
from rtmon.stream import Header

_CALL_SECONDS = 3.0
_BUFFER_SECONDS = 360
_MOST_BUFFERED = 1 << 24
_VALUES_A_PULL = 1 << 16
_POLL_SECONDS = 1.0
_SAME_CLOCK = 0.005


def _read_header(stream: ResolvedStream) -> Header:
    # An inlet whose info() has timed out once goes on doing so: each attempt takes a new one.
    for _ in range(2):
        with suppress(LslTimeout, LostError):
            inlet = pylsl.StreamInlet(stream.handle, max_buflen=1, recover=False)
            return metadata.read_header(inlet.info(_CALL_SECONDS))
    raise LinkLost(f"The LSL stream {stream.name!r} is announced but does not answer.")


class LslLink:
    """LSL inlet as a `Link`, with time stamps corrected to this computer's clock."""

    def __init__(self, stream: ResolvedStream, finder: StreamFinder) -> None:
        self._stream, self._finder = stream, finder
        self._contact = ContactStream(stream, _read_header(stream), finder)
        self.header = header = self._contact.header
        backlog = max(float(header.hints.get("backlog", 0)), _BUFFER_SECONDS)
        seconds = math.ceil(min(backlog, _MOST_BUFFERED / (stream.rate or 100)))
        # liblsl's recovery would hide a restart, and a change of rate with it. But without it,
        # samples still queued when a sender exits are dropped. rtmon's own sender never uses a
        # source id twice, so there it only keeps the queue.
        self._own = header.hints.get("writer") == "rtmon"
        self._inlet = pylsl.StreamInlet(stream.handle, max(1, seconds), recover=self._own)
        self._most = max(16, _VALUES_A_PULL // max(1, stream.width))
        self._markers = MarkerStreams(stream, finder)
        self._local = stream.host == socket.gethostname()
        self._correction = 0.0
        self._started = False
        self._left = float(header.hints.get("samples", math.inf))
        self._received = self._polled = 0.0

    def pull(self, timeout: float) -> Batch:
        try:
            if not self._started:
                self._start()
            self._poll_status()
            # With an empty queue, the next sample proves that the sender ran beside these streams.
            listed = [] if self._inlet.samples_available() else self._finder.latest
            rows, stamps = self._inlet.pull_chunk(timeout, self._most, min_samples=1, as_numpy=True)
        except (LostError, LslTimeout):
            self._finder.note_lost(self._stream)
            raise LinkLost(f"The LSL stream {self._stream.name!r} is gone.") from None
        if len(stamps):
            self._received, self._left = time.monotonic(), self._left - len(stamps)
            self._finder.note_concurrent(listed)
        if self._correction:
            stamps += self._correction
        events, notices = self._markers.take(self._correction)
        return Batch(self._contact.joined(rows), stamps, events, notices, self._left <= 0)

    def _start(self) -> None:
        self._started = True
        # The first pull would ask for this itself, and wait for ever if the sender had gone.
        self._inlet.info(_CALL_SECONDS)
        self._markers.start()
        self._contact.start()
        self._inlet.open_stream(_CALL_SECONDS)
        # Samples queue up meanwhile.
        self._correct(0.0 if self._local else _CALL_SECONDS)
        self._received = self._polled = time.monotonic()

    def _correct(self, timeout: float) -> None:
        with suppress(LslTimeout):
            offset = self._inlet.time_correction(timeout)
            # On one computer the clocks are the same, and the measured offset is only noise.
            self._correction = 0.0 if self._local and abs(offset) < _SAME_CLOCK else offset

    def _poll_status(self) -> None:
        """Refresh the clock correction, and raise LostError if a silent stream has gone."""
        now = time.monotonic()
        flowing = now - self._received < _POLL_SECONDS
        if now - self._polled < _POLL_SECONDS / (1 if flowing else 4):
            return
        self._polled = now
        self._correct(0.0)
        if not flowing and not self._inlet.samples_available():
            # liblsl reports other senders' exits; with recovery on, look for a restart instead.
            replaced = self._own and set(self._finder.restart_candidates()) - {self._stream}
            if replaced or self._stream not in self._finder.streams():
                raise LostError

    def close(self) -> None:
        self._markers.close()
        self._contact.close()
        vars(self).pop("_inlet", None)  # pylsl disconnects when its object is dropped.
