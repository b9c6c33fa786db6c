"""A ZeroMQ subscriber to a monitor's messages. It needs only pyzmq."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Self

import zmq

from rtmon.errors import UserError
from rtmon.outputs import DEFAULT_ENDPOINT
from rtmon.outputs.access import connect


class Subscriber:
    """Receives the messages whose topics start with one of ``topics``, as dictionaries.

    The monitor may start later, or restart: the connection is made again by itself.
    ``endpoint`` is the monitor's ``--zmq``. ``keys`` is a folder from ``rtmon keys``, if the
    monitor has one.
    """

    def __init__(
        self,
        endpoint: str = DEFAULT_ENDPOINT,
        *,
        topics: Sequence[str] = ("",),
        keys: str | Path | None = None,
    ) -> None:
        self._socket = connect(zmq.SUB, endpoint, keys)
        for topic in [topics] if isinstance(topics, str) else topics:
            self._socket.subscribe(topic)
        self._next: dict[str, int] = {}
        self.missed = 0
        """Messages that the monitor dropped because this subscriber read too slowly."""

    def receive(self, timeout: float | None = None) -> dict[str, Any] | None:
        """The next message, or None after ``timeout`` seconds."""
        if not self._socket.poll(None if timeout is None else round(timeout * 1000)):
            return None
        try:
            message = json.loads(self._socket.recv_multipart()[-1])
            topic, seq = message["topic"], int(message["seq"])
            self.missed += max(0, seq - self._next.get(topic, seq))
        except (ValueError, KeyError, TypeError):
            raise UserError(
                "What came on this endpoint is not an rtmon message.", "Check the port."
            ) from None
        self._next[topic] = seq + 1
        return message

    def __iter__(self) -> Iterator[dict[str, Any]]:
        while True:
            # Short waits, because Windows delivers Ctrl-C only between them.
            if (message := self.receive(0.25)) is not None:
                yield message

    def close(self) -> None:
        self._socket.close(linger=0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
