"""Results as Open Sound Control messages over UDP."""

import re
import socket
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

from pythonosc.osc_bundle import OscBundle
from pythonosc.osc_bundle_builder import IMMEDIATELY, OscBundleBuilder
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import OscMessageBuilder

from rtmon.errors import UserError
from rtmon.outputs.bus import BACKLOG, DRAIN, Output, check_topics, subscribes
from rtmon.outputs.messages import (
    EstimateMessage,
    FeaturesMessage,
    FeedbackMessage,
    MarkerMessage,
    Message,
)
from rtmon.pipeline.worker import Worker

_LARGEST = 3e38  # of OSC's 32-bit floats
_TOPICS = ("estimate", "features", "feedback", "marker")
_DATAGRAM = 1200  # bytes, which no usual network has to fragment
_BUNDLE_HEADER, _ELEMENT_HEADER = 16, 4  # bytes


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
            if message.change is not None:
                yield f"{base}/change", message.change
            if message.verdict is not None:
                yield f"{base}/verdict", message.verdict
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


def _osc_messages(message: Message) -> Iterator[OscMessage]:
    for path, value in _entries(message):
        builder = OscMessageBuilder(f"/rtmon/{path}" + "/null" * (value is None))
        if isinstance(value, str):
            builder.add_arg(value.replace("\0", " ").encode(errors="replace").decode(), "s")
        elif value is not None:
            builder.add_arg(min(max(value, -_LARGEST), _LARGEST), "f")
        builder.add_arg(message.seq % 2**31, "i")
        yield builder.build()


def _bundled(messages: Iterable[OscMessage]) -> Iterator[OscBundle]:
    """``messages`` in order, in bundles that fit a datagram. One that is too long goes alone."""
    builder, size = OscBundleBuilder(IMMEDIATELY), _BUNDLE_HEADER
    for message in messages:
        added = _ELEMENT_HEADER + message.size
        if size > _BUNDLE_HEADER and size + added > _DATAGRAM:
            yield builder.build()
            builder, size = OscBundleBuilder(IMMEDIATELY), _BUNDLE_HEADER
        builder.add_content(message)
        size += added
    if size > _BUNDLE_HEADER:
        yield builder.build()


class OscSender(Output):
    """Sends OSC messages with two arguments, the value and `seq`. A null goes to ``/null``.

    ``destination`` is ``[HOST:]PORT``. ``topics`` are prefixes of the topics to send, and none
    means all. With ``bundles``, the values of one message share their datagrams.
    """

    def __init__(self, destination: str, topics: Sequence[str] = (), bundles: bool = False) -> None:
        check_topics(topics, _TOPICS)
        self._prefixes, self._bundles = tuple(topics) or _TOPICS, bundles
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
        return topic.startswith(_TOPICS) and subscribes(self._prefixes, topic)

    def send(self, message: Message, body: bytes) -> None:
        self._worker.submit(message)

    def _deliver(self, message: Message) -> None:
        messages = _osc_messages(message)
        for packet in _bundled(messages) if self._bundles else messages:
            with suppress(OSError):  # Nobody is listening, or the system's queue is full.
                self._socket.sendto(packet.dgram, self._address)

    def close(self) -> None:
        self._worker.close(DRAIN)
        self._socket.close()
        self._worker.collect()  # An error is raised only now, so that it cannot hurt the run.
