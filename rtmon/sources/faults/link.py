"""The `Link` protocol for one connection to a device, and reconnection."""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Protocol, TypeVar

import numpy as np

from rtmon.clock import lsl_clock, unix_time
from rtmon.errors import UserError
from rtmon.stream import Floats, Header, Notice

_RETRY_SECONDS = 1.0
_CLOSE_SECONDS = 2.0
_Times = TypeVar("_Times", float, Floats)


def from_unix(stamps: _Times) -> _Times:
    """Convert recent Unix times to this computer's LSL clock."""
    return stamps + (lsl_clock() - unix_time())


class LinkLost(Exception):
    """Connection loss. The argument says why, as a sentence."""


@dataclass(slots=True)
class Batch:
    """Result of one pull: undecoded rows, their time stamps, markers and notices."""

    rows: np.ndarray | None = None
    """(n, header.width), undecoded; None or empty if none came."""
    stamps: Floats | None = None
    """(n,), on this computer's LSL clock."""
    events: tuple[tuple[float, str], ...] = ()
    """Markers that are not in a column: (time on that clock, text)."""
    notices: tuple[Notice, ...] = ()
    finished: bool = False
    """The sender has sent all that it announced. It may yet be started again."""


class Link(Protocol):
    """Connection to a device. Samples flow from the first pull on."""

    @property
    def header(self) -> Header: ...

    def pull(self, timeout: float) -> Batch | None:
        """Return at the first sample or after ``timeout`` s; None if there will be no more."""

    def close(self) -> None: ...


class Reconnector:
    """Reconnection thread: closes a link, then tries for a new one every second."""

    def __init__(self, old: Link, reconnect: Callable[[], Link], *, pause: float = 0.0) -> None:
        self._results: SimpleQueue[Link | Exception] = SimpleQueue()
        self._cancelled = threading.Event()
        self._thread = threading.Thread(
            target=self._run, args=(old, reconnect, pause), name="rtmon-reconnect", daemon=True
        )
        self._thread.start()

    def _run(self, old: Link, reconnect: Callable[[], Link], pause: float) -> None:
        try:
            old.close()
            while not self._cancelled.wait(pause):
                pause = _RETRY_SECONDS
                try:
                    self._results.put(reconnect())
                    break
                except (LinkLost, UserError, OSError) as error:
                    self._results.put(LinkLost(str(error)))
        except Exception as error:  # A bug: `take` raises it on the reader thread.
            self._results.put(error)
        if self._cancelled.is_set():
            self._discard()

    def take(self, timeout: float) -> Link | None:
        """The new link, or None for now. Raises LinkLost for each attempt that failed."""
        try:
            result = self._results.get(timeout=timeout)
        except Empty:
            return None
        if isinstance(result, Exception):
            raise result
        return result

    def _discard(self) -> None:
        with suppress(Empty):
            while True:
                if not isinstance(result := self._results.get_nowait(), Exception):
                    result.close()

    def cancel(self) -> None:
        self._cancelled.set()
        self._thread.join(_CLOSE_SECONDS)
        self._discard()
