"""Cortex link: one session's samples, markers and warnings."""

import math
import time
from contextlib import suppress
from typing import Any

import numpy as np

from rtmon.errors import UserError
from rtmon.sources.cortex.client import CortexClient, Message, fields, items
from rtmon.sources.cortex.contact import ContactMonitor
from rtmon.sources.cortex.refusals import LICENCE
from rtmon.sources.faults import Batch, LinkLost, from_unix
from rtmon.stream import Header, Notice

_MOST_IN_A_PULL = 4096
_ENDINGS = {
    0: "Cortex has stopped the session's streams.",
    1: "Cortex has closed the session.",
    103: "Cortex has lost the headset.",
}
_ROUTINE = (2, 9, 17, 30, 104, 142)
"""Login, access granted, EULA accepted, record processed, connected, scan finished."""


def _number(value: object) -> float:
    try:
        return float(value) if isinstance(value, int | float) else math.nan
    except OverflowError:
        return math.nan


def _marker_text(marker: object) -> str:
    """``label: value`` of a marker object."""
    parts = [fields(marker).get(key) for key in ("label", "value")]
    text = ": ".join(dict.fromkeys(str(part) for part in parts if part not in (None, "")))
    return (text or str(marker)) + (" (end)" if fields(marker).get("isStop") else "")


class CortexLink:
    """Cortex session as a `Link`, with EEG and contact quality. It closes the client too."""

    def __init__(
        self,
        client: CortexClient,
        token: str,
        session: str,
        headset: Message,
        notices: list[Notice],
    ) -> None:
        self._client, self._session, self._headset = client, session, headset["id"]
        self._keys: dict[str, Any] = {"cortexToken": token, "session": session}
        self._notices = notices
        self._started = False
        self._lost: LinkLost | None = None
        try:
            columns = self._subscribe()
        except BaseException:
            self.close()
            raise
        self._width = len(columns["eeg"])
        names = [client.quote(name) for name in columns["eeg"]]
        self._marker_column = names.index("MARKERS") if "MARKERS" in names else None
        labels = tuple(name for at, name in enumerate(names) if at != self._marker_column)
        self._contact = ContactMonitor(columns.get("dev"), labels)
        labels += self._contact.held.labels
        rate = _number(fields(headset.get("settings")).get("eegRate"))
        name = client.quote(self._headset)
        self.header = Header(
            width=len(labels),
            rate=rate if rate > 0 else None,
            labels=labels,
            name=name,
            hints={"manufacturer": "Emotiv", "model": name, "source_id": name},
        )

    def _subscribe(self) -> dict[str, list[Any]]:
        """Each granted stream's columns. A refused one comes inside a successful reply."""
        result = fields(self._client.call("subscribe", streams=["eeg", "dev"], **self._keys))
        granted, refused = (
            {str(entry.get("streamName")): entry for entry in map(fields, items(result.get(key)))}
            for key in ("success", "failure")
        )
        columns = {name: items(entry.get("cols")) for name, entry in granted.items()}
        eeg, dev = (
            self._client.quote(refused.get(name, {}).get("message", "no reason given"))
            for name in ("eeg", "dev")
        )
        if not columns.get("eeg"):
            raise UserError(f'Cortex refused the raw EEG stream ("{eeg}").', LICENCE)
        if not columns.get("dev"):
            self._notices.append(Notice("contact", f'Cortex gives no contact quality ("{dev}").'))
        return columns

    def pull(self, timeout: float) -> Batch:
        if self._lost:
            raise self._lost
        samples: list[Message] = []
        try:
            self._gather(samples, time.monotonic() + timeout)
        except LinkLost as error:
            self._lost = error  # Raised at the next pull, after these samples are delivered.
        notices, self._notices = tuple(self._notices), []
        if not samples:
            return Batch(notices=notices)
        stamps = from_unix(np.array([_number(sample.get("time")) for sample in samples]))
        rows = [sample["eeg"] for sample in samples]
        events: list[tuple[float, str]] = []
        if self._marker_column is not None:
            for stamp, row in zip(stamps.tolist(), rows, strict=True):
                events += [(stamp, _marker_text(m)) for m in items(row.pop(self._marker_column))]
        table = np.array([[_number(value) for value in row] for row in rows])
        return Batch(table, stamps, tuple(events), notices)

    def _gather(self, samples: list[Message], deadline: float) -> None:
        # Drop the samples that came between subscribing and the first pull.
        while not self._started and (message := self._client.receive(0)) is not None:
            self._handle(message)
        self._started = True
        for _ in range(_MOST_IN_A_PULL):
            message = self._client.receive(0 if samples else deadline - time.monotonic())
            if message is None:
                return
            if self._handle(message):
                message["eeg"] += self._contact.held.values()
                samples.append(message)

    def _handle(self, message: Message) -> bool:
        """Handle warnings and contact quality. Return True for a well-formed EEG sample."""
        if warning := fields(message.get("warning")):
            self._handle_warning(warning)
        if message.get("sid") != self._session:
            return False
        if "dev" in message:
            self._notices += self._contact.update(message["dev"])
        return len(items(message.get("eeg"))) == self._width

    def _handle_warning(self, warning: Message) -> None:
        code, about = warning.get("code"), fields(warning.get("message"))
        ours = (
            about.get("sessionId", self._session) == self._session
            and about.get("headsetId", self._headset) == self._headset
        )
        if not ours or code in _ROUTINE:
            return
        if isinstance(code, int) and code in _ENDINGS:
            raise LinkLost(_ENDINGS[code])
        number, words = map(self._client.quote, (code, warning.get("message")))
        self._notices.append(Notice("cortex", f'Cortex warning {number}: "{words}"'))

    def close(self) -> None:
        with suppress(UserError, LinkLost):
            self._client.call("updateSession", timeout=1.0, status="close", **self._keys)
        self._client.close()
