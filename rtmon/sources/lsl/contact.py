"""EmotivPRO's LSL stream of contact quality, joined to the EEG of the same headset."""

import threading
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rtmon.channels import canonical
from rtmon.errors import UserError
from rtmon.sources.held_contact import HeldContact
from rtmon.sources.lsl import metadata
from rtmon.sources.lsl.discovery import ResolvedStream, StreamFinder
from rtmon.sources.lsl.library import LostError, LslTimeout, pylsl
from rtmon.stream import Header

_EEG, _CONTACT = "EmotivDataStream-EEG", "EmotivDataStream-Contact-Quality"
_CALL_SECONDS = 2.0
_POLL_SECONDS = 0.25


class ContactStream:
    """Contact quality columns for an EmotivPRO stream, and none for any other.

    They are there from the start, because the user may start the second outlet at any time.
    """

    def __init__(self, eeg: ResolvedStream, header: Header, finder: StreamFinder) -> None:
        self._sender, self._finder = (_CONTACT, eeg.source_id, eeg.host), finder
        known = eeg.name == _EEG and len(header.labels) == header.width
        self._held = HeldContact(header.labels if known else ())
        labels = self._held.labels
        self.header = replace(
            header, width=header.width + len(labels), labels=header.labels + labels
        )
        """``header`` with the added columns."""
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._follow, name="rtmon-contact", daemon=True)

    def start(self) -> None:
        if self._held.labels:
            self._thread.start()

    def joined(self, rows: np.ndarray) -> np.ndarray:
        """``rows`` of the EEG stream, with the added columns."""
        if not self._held.labels or not len(rows):
            return rows
        return np.hstack([rows, np.tile(self._held.values(), (len(rows), 1))])

    def _follow(self) -> None:
        while not self._closed.is_set():
            for stream in self._finder.streams():
                if (stream.name, stream.source_id, stream.host) == self._sender and not stream.text:
                    with suppress(LostError, LslTimeout, UserError):
                        self._read(stream)
            self._closed.wait(_POLL_SECONDS)

    def _read(self, stream: ResolvedStream) -> None:
        inlet = pylsl.StreamInlet(stream.handle, max_buflen=1, recover=False)
        names = [canonical(n) for n in metadata.read_header(inlet.info(_CALL_SECONDS)).labels]
        inlet.open_stream(_CALL_SECONDS)
        while not self._closed.is_set() and stream in self._finder.streams():
            if row := inlet.pull_sample(_POLL_SECONDS)[0]:
                self._held.update(dict(zip(names, row, strict=False)))

    def close(self) -> None:
        self._closed.set()
        if self._thread.is_alive():
            self._thread.join(2 * _CALL_SECONDS)
