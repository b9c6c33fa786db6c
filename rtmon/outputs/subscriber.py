"""A ZeroMQ client of a monitor: its messages, and commands to it. It needs only pyzmq."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Self

import zmq

from rtmon.config.options import DEFAULT_ENDPOINT
from rtmon.errors import UserError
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
        self._endpoint, self._keys = endpoint, keys
        self._meta: dict[str, Any] | None = None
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
        if topic == "meta":
            self._meta = message
        return message

    def send(self, command: dict[str, Any], *, timeout: float = 6.0) -> dict[str, Any]:
        """Send ``command`` to the monitor whose `meta` was last received, and give its reply."""
        if self._meta is None:
            raise UserError(
                f"No monitor publishes on {self._endpoint}.",
                "Start one, or give the endpoint of its --zmq.",
            )
        if not (control := self._meta.get("control")):
            raise UserError("That monitor takes no commands.", "Start it without --control none.")
        host, _, port = control.rpartition(":")
        if host.endswith(("0.0.0.0", "[::]")):  # It listens on every address of its computer.
            control = f"{self._endpoint.rpartition(':')[0]}:{port}"
        with connect(zmq.REQ, control, self._keys) as socket:
            socket.send(json.dumps(command).encode())
            if not socket.poll(round(timeout * 1000)):
                raise UserError(
                    f"No monitor answers at {control}.", "Check that it is still running."
                )
            reply = json.loads(socket.recv())
        if not reply["ok"]:
            raise UserError("The monitor refused.", reply["error"])
        return dict(reply)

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


def send_command(
    command: dict[str, Any],
    endpoint: str = DEFAULT_ENDPOINT,
    *,
    timeout: float = 6.0,
    keys: str | Path | None = None,
) -> dict[str, Any]:
    """Send ``command`` to the monitor that publishes on ``endpoint``, and give its reply.

    ``command`` is such as ``{"command": "pause"}``, ``timeout`` is in seconds, and ``keys`` is a
    folder from ``rtmon keys``.
    """
    with Subscriber(endpoint, topics=["meta"], keys=keys) as subscriber:
        subscriber.receive(timeout)
        return subscriber.send(command, timeout=timeout)
