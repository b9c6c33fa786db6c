"""Delivery of a run's hops and messages to the program that started it, without holding it up."""

import json
import threading
from collections import deque
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from rtmon.outputs.bus import Output, subscribes
from rtmon.outputs.messages import Message
from rtmon.pipeline import Hop
from rtmon.pipeline.worker import Worker
from rtmon.progress import LOG, log_notice

_Item = TypeVar("_Item")


class HopQueue:
    """Hops that wait for an iterator. Beyond ``backlog``, the oldest are dropped and counted."""

    def __init__(self, backlog: int) -> None:
        self._hops: deque[Hop] = deque(maxlen=backlog)
        self._changed = threading.Condition()
        self.closed, self.skipped = False, 0

    def submit(self, hop: Hop) -> None:
        with self._changed:
            self.skipped += len(self._hops) == self._hops.maxlen
            self._hops.append(hop)
            self._changed.notify_all()

    def wait(self, timeout: float) -> None:
        """Until there is a hop or the queue is closed, for at most ``timeout`` seconds."""
        with self._changed:
            self._changed.wait_for(lambda: self._hops or self.closed, timeout)

    def take(self) -> Hop | None:
        with self._changed:
            return self._hops.popleft() if self._hops else None

    def close(self) -> None:
        with self._changed:
            self.closed = True
            self._changed.notify_all()


class Callback(Generic[_Item]):
    """Calls ``function`` on a thread of its own. Its first error is logged, and it is called on."""

    def __init__(self, function: Callable[[_Item], object], backlog: int) -> None:
        self._function, self._failed = function, False
        self.worker: Worker[_Item, None] = Worker(self._call, backlog=backlog)

    def _call(self, item: _Item) -> None:
        try:
            self._function(item)
        except (Exception, SystemExit):
            if not self._failed:
                LOG.exception("A callback failed. The run goes on; later errors are not logged.")
            self._failed = True


class MessageCallback(Output):
    """An output that gives ``submit`` the JSON of each message under one of ``topics``."""

    def __init__(self, submit: Callable[[bytes], None], topics: tuple[str, ...]) -> None:
        self._submit, self._topics = submit, topics

    def wants(self, topic: str) -> bool:
        return subscribes(self._topics, topic)

    def send(self, message: Message, body: bytes) -> None:
        self._submit(body)

    def close(self) -> None:
        """The monitor closes the callback's thread."""


def decoding(function: Callable[[dict[str, Any]], object]) -> Callable[[bytes], object]:
    return lambda body: function(json.loads(body))


def log_status(body: bytes) -> None:
    """Give a `status` message to Python's logging."""
    status = json.loads(body)
    log_notice(status["level"], status["text"])
