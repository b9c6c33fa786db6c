"""Serving a source as an LSL outlet, with a second outlet for its markers."""

import math
import time
import uuid
from threading import Event

import numpy as np

from rtmon.errors import UserError
from rtmon.progress import log_notice
from rtmon.sources.lsl import metadata
from rtmon.sources.lsl.library import pylsl
from rtmon.stream import Chunk, Source, StreamInfo

_WAIT_SECONDS = 0.1
_MARKER_GRACE = 0.2
_DRAIN_SECONDS = 1.0
_ENDLESS_BACKLOG = 3600.0


class Outlet:
    """The EEG of ``info`` as double64 microvolts, so that it arrives bit for bit.

    ``speed`` is that of a replay, whose stamps are made here, or None for a live source, whose
    own are passed on. ``seconds`` is how much signal there will be, if that is known.
    """

    def __init__(
        self, info: StreamInfo, name: str, *, speed: float | None, seconds: float | None = None
    ) -> None:
        if not name.strip() or not name.isprintable():
            raise UserError(f"{name!r} cannot name a stream.", "Give --name some plain text.")
        # Unpaced, the stamps run at the nominal rate and so get ahead of the clock.
        self._spacing = 1 / (info.rate * (speed if speed and speed < math.inf else 1.0))
        hurried = speed is not None and speed > 1
        self.source_id = metadata.OWN_ID + uuid.uuid4().hex[:8]
        markers_id = self.source_id + metadata.MARKERS_ID
        self._markers = pylsl.StreamOutlet(
            pylsl.StreamInfo(f"{name}-markers", "Markers", 1, 0, "string", markers_id)
        )
        description = metadata.describe(
            info,
            name,
            self.source_id,
            spacing=self._spacing if speed else None,
            backlog=(seconds or _ENDLESS_BACKLOG) + 1 if hurried else None,
            samples=round(seconds * info.rate) if seconds else None,
        )
        # liblsl's usual queue drops its oldest samples when filled faster than it can send.
        flags = pylsl.transp_sync_blocking if hurried else pylsl.transp_default
        self._eeg = pylsl.StreamOutlet(description, transport_flags=flags)
        self._start: float | None = None
        self.sent = 0
        """Samples so far."""

    def await_consumer(self, stop: Event) -> None:
        """Return when a program has connected, or on ``stop``."""
        while not stop.is_set():
            if self._eeg.wait_for_consumers(_WAIT_SECONDS):
                self._markers.wait_for_consumers(_MARKER_GRACE)
                return

    def push(self, chunk: Chunk, count: int) -> None:
        """Send the first ``count`` samples of ``chunk``, and their markers."""
        if self._start is None:
            if not count and not chunk.markers:
                return
            self._start = pylsl.local_clock() - min(count * self._spacing, _WAIT_SECONDS)
        if chunk.stamps is not None and count:
            stamps = chunk.stamps[:count]
            self._start = stamps[-1] - (self.sent + count - 1) * self._spacing
        else:
            stamps = self._start + (self.sent + np.arange(count)) * self._spacing
        for marker in chunk.markers:
            row = marker.sample - self.sent
            if row < count or count == len(chunk.samples):
                at = (
                    stamps[row] if 0 <= row < count else self._start + marker.sample * self._spacing
                )
                self._markers.push_sample([marker.text], at)
        if count:
            # A list, because pylsl takes an array of one stamp for a number.
            self._eeg.push_chunk(chunk.samples[:count], stamps.tolist())
        self.sent += count

    def close(self) -> None:
        """liblsl drops what it has not sent, and does not say when it has, so allow it time."""
        if self.sent and self._eeg.have_consumers():
            time.sleep(_DRAIN_SECONDS)
        self._eeg = self._markers = None  # pylsl closes an outlet when its object is dropped.


def serve(source: Source, outlet: Outlet, stop: Event, *, seconds: float | None) -> None:
    """Send ``source`` until it ends, ``seconds`` of signal have gone, or ``stop`` is set."""
    limit = math.inf if seconds is None else round(seconds * source.info.rate)
    while outlet.sent < limit and not stop.is_set():
        chunk = source.read(_WAIT_SECONDS)
        if chunk is None:
            return
        outlet.push(chunk, int(min(len(chunk.samples), limit - outlet.sent)))
        for notice in chunk.notices:
            log_notice(notice.level, notice.text)
