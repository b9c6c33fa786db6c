"""Results as Open Sound Control messages over UDP."""

import re
import socket
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any

from pythonosc.osc_message_builder import OscMessageBuilder

from rtmon.errors import UserError
from rtmon.outputs.bus import BACKLOG, DRAIN, Output
from rtmon.outputs.messages import (
    EstimateMessage,
    FeaturesMessage,
    FeedbackMessage,
    MarkerMessage,
    Message,
)
from rtmon.pipeline.worker import Worker

_LARGEST = 3e38  # of OSC's 32-bit floats


@lru_cache(maxsize=1 << 16)
def _part(name: str) -> str:
    """``name`` without the characters that OSC keeps for its own use."""
    return re.sub(r"[^A-Za-z0-9_.>+=-]", "_", name)


def _entries(message: Message) -> Iterator[tuple[str, float | str | None]]:
    match message:
        case EstimateMessage():
            base = f"estimate/{_part(message.topic.partition('.')[2])}"
            yield base, message.value
            if message.label is not None:
                yield f"{base}/label", message.label
            if message.seq % 8 == 0:
                yield f"{base}/evidence", message.evidence
        case FeaturesMessage():
            for name, value in message.values.items():
                yield f"feature/{_part(name).replace('.', '/')}", value
        case FeedbackMessage():
            yield "feedback/reward", float(message.reward)
            yield "feedback/level", message.level
            yield "feedback/state", message.state
        case MarkerMessage():
            yield "marker", message.text


class OscSender(Output):
    """Sends OSC messages with two arguments, the value and `seq`. A null goes to ``/null``."""

    def __init__(self, destination: str) -> None:
        host, _, port = destination.rpartition(":")
        try:
            if not 0 < int(port) < 65536:
                raise ValueError(port)
            found = socket.getaddrinfo(
                host.strip("[]") or "127.0.0.1", port, type=socket.SOCK_DGRAM
            )
        except (ValueError, OSError):
            raise UserError(
                f"--osc {destination} is not an address that can be reached.",
                "Give a port such as 9000, or HOST:PORT.",
            ) from None
        # Most OSC programs listen on IPv4 alone.
        family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        self._address: Any = address
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._worker: Worker[Message, None] = Worker(self._deliver, backlog=BACKLOG)

    def wants(self, topic: str) -> bool:
        return topic.startswith(("estimate.", "features", "feedback", "marker"))

    def send(self, message: Message, body: bytes) -> None:
        self._worker.submit(message)

    def _deliver(self, message: Message) -> None:
        for path, value in _entries(message):
            builder = OscMessageBuilder(f"/rtmon/{path}" + "/null" * (value is None))
            if isinstance(value, str):
                builder.add_arg(value.replace("\0", " ").encode(errors="replace").decode(), "s")
            elif value is not None:
                builder.add_arg(min(max(value, -_LARGEST), _LARGEST), "f")
            builder.add_arg(message.seq % 2**31, "i")
            with suppress(OSError):  # Nobody is listening, or the system's queue is full.
                self._socket.sendto(builder.build().dgram, self._address)

    def close(self) -> None:
        self._worker.close(DRAIN)
        self._socket.close()
        self._worker.collect()  # An error is raised only now, so that it cannot hurt the run.
