"""The messages of the library's current session, for the live pages."""

import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import rtmon
from rtmon import Subscriber
from rtmon.app.run_state import Json
from rtmon.errors import UserError

TOPICS = (
    *("meta", "estimate.", "quality", "feedback", "control", "marker", "status"),
    *("eeg", "repaired"),
)


@dataclass(frozen=True)
class Followed:
    """A monitor's endpoint, and the file that it records to."""

    endpoint: str
    recording: Path


def _history(recording: Path) -> list[Json]:
    """The recorded estimates, ratings and markers so far."""
    with suppress(UserError, OSError, ValueError):  # The live view then starts from now.
        return list(rtmon.read_session(recording).messages(("control", "marker", "estimate.")))
    return []


class SessionFeed:
    """A subscriber to whichever monitor `followed` names. It may be set from any thread.

    After it joins a session in progress, it first gives the history from the recording.
    """

    def __init__(self) -> None:
        self.followed: Followed | None = None
        self._connected: Followed | None = None
        self._subscriber: Subscriber | None = None
        self._joined = False
        self._history: deque[Json] = deque()
        self._last: dict[str, int] = {}

    def receive(self, timeout: float) -> Json | None:
        if self.followed != self._connected:
            self._connect(self.followed)
        if self._history:
            return self._history.popleft()
        if not (self._subscriber and self._connected):
            time.sleep(timeout)
            return None
        if (message := self._subscriber.receive(timeout)) is None:
            return None
        if message["topic"] == "meta" and not self._joined:
            self._joined = True
            if not message["waiting"] and message["time"] > 1:
                self._history.extend(_history(self._connected.recording))
                self._last = {each["topic"]: each["seq"] for each in self._history}
        return message if message["seq"] > self._last.get(message["topic"], -1) else None

    def send(self, command: Json) -> Json:
        if not (subscriber := self._subscriber):
            raise UserError("That run has ended.", "Start a monitor.")
        return subscriber.send(command)

    def _connect(self, followed: Followed | None) -> None:
        self.close()
        self._connected, self._joined, self._last = followed, False, {}
        self._history.clear()
        self._subscriber = Subscriber(followed.endpoint, topics=TOPICS) if followed else None

    def close(self) -> None:
        if self._subscriber:
            self._subscriber.close()
