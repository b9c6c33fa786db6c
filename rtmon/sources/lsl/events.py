"""LSL marker streams that accompany an EEG stream."""

import threading
import time
from collections import deque
from contextlib import suppress

from rtmon.errors import UserError
from rtmon.sources.lsl import metadata
from rtmon.sources.lsl.discovery import ResolvedStream, StreamFinder
from rtmon.sources.lsl.library import LostError, LslTimeout, pylsl
from rtmon.sources.lsl.marker_formats import MarkerFormat
from rtmon.stream import Notice

_CALL_SECONDS = 2.0
_POLL_SECONDS = 0.25
_PROBE_SECONDS = 1.0
_RETRY_SECONDS = 5.0
_MOST_AT_ONCE = 256


class MarkerStreams:
    """Marker inlets for every marker stream found, also those that start during the run."""

    def __init__(self, eeg: ResolvedStream, finder: StreamFinder) -> None:
        self._eeg, self._finder = eeg, finder
        self._own = eeg.source_id + metadata.MARKERS_ID
        self._inlets: dict[ResolvedStream, tuple[pylsl.StreamInlet, MarkerFormat]] = {}
        self._retry_at: dict[ResolvedStream, float] = {}
        self._probe_at = 0.0
        self._notices: deque[Notice] = deque()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._follow, name="rtmon-markers", daemon=True)

    def start(self) -> None:
        """Call before the EEG flows: rtmon's own sender may begin with a marker."""
        deadline = time.monotonic() + _CALL_SECONDS
        while self._eeg.source_id.startswith(metadata.OWN_ID) and time.monotonic() < deadline:
            if own := [s for s in self._finder.streams() if s.source_id == self._own]:
                self._connect(own[0])
                break
            time.sleep(_POLL_SECONDS / 10)
        self._thread.start()

    def _wanted(self, stream: ResolvedStream) -> bool:
        foreign = stream.source_id.startswith(metadata.OWN_ID) and stream.source_id != self._own
        due = time.monotonic() >= self._retry_at.get(stream, 0.0)
        return stream.is_markers() and not foreign and stream not in self._inlets and due

    def _follow(self) -> None:
        while not self._closed.is_set():
            for stream in filter(self._wanted, self._finder.streams()):
                if not self._closed.is_set():
                    self._connect(stream)
            self._closed.wait(_POLL_SECONDS)

    def _connect(self, stream: ResolvedStream) -> None:
        self._retry_at[stream] = time.monotonic() + _RETRY_SECONDS
        with suppress(LostError, LslTimeout, UserError):
            own = stream.source_id == self._own
            inlet = pylsl.StreamInlet(stream.handle, recover=own)
            # Without this call the first pull would make it, with no timeout.
            labels = metadata.read_header(inlet.info(_CALL_SECONDS)).labels
            inlet.open_stream(_CALL_SECONDS)
            if stream.host != self._eeg.host:
                inlet.time_correction(_CALL_SECONDS)
            if not own:
                text = f"Markers are taken from the LSL stream {stream.name!r}."
                self._notices.append(Notice("markers", text, "info"))
            self._inlets[stream] = inlet, MarkerFormat(stream, labels)

    def take(self, correction: float) -> tuple[tuple[tuple[float, str], ...], tuple[Notice, ...]]:
        """(time on this computer's clock, text) of each new marker. ``correction`` is the EEG's."""
        events = []
        if probing := (now := time.monotonic()) >= self._probe_at:
            self._probe_at = now + _PROBE_SECONDS
        for stream, (inlet, layout) in self._inlets.copy().items():
            # Only a pull shows that the sender has gone, so an empty inlet is probed at times.
            if not (most := _MOST_AT_ONCE if inlet.samples_available() else int(probing)):
                continue
            try:
                values, stamps = inlet.pull_chunk(0.0, most, as_numpy=True)
                same_clock = stream.host == self._eeg.host
                offset = correction if same_clock else inlet.time_correction(0.0)
            except (LostError, LslTimeout):
                del self._inlets[stream]
                continue
            for row, stamp in zip(values, stamps, strict=True):
                events += [(float(stamp) + offset - ago, text) for ago, text in layout.decode(row)]
        return tuple(events), tuple(self._notices.popleft() for _ in range(len(self._notices)))

    def close(self) -> None:
        self._closed.set()
        if self._thread.is_alive():
            self._thread.join(2 * _CALL_SECONDS)
        self._inlets.clear()
