"""The message bus: it numbers each message and hands it to the outputs that want it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from typing import Any

import msgspec

from rtmon.errors import UserError, listing
from rtmon.outputs.messages import BODIES, ON_REQUEST, Message, concealed

BACKLOG = 2000  # messages held for a slow consumer, which sees from `seq` that it missed some
DRAIN = 2.0  # seconds that an output may take to send what it holds at the end


def subscribes(prefixes: Collection[str], topic: str) -> bool:
    """Whether a subscription to ``prefixes`` gets ``topic``. Bulky topics must be named in full."""
    return topic in prefixes if topic in ON_REQUEST else topic.startswith(tuple(prefixes))


def check_topics(prefixes: Collection[str], topics: Collection[str]) -> None:
    """Refuse a prefix that would get none of ``topics``, which are keys of `BODIES`."""
    for prefix in prefixes:
        if not isinstance(prefix, str) or not any(
            subscribes([prefix], topic) or (topic == "estimate" and prefix.startswith("estimate."))
            for topic in topics
        ):
            raise UserError(
                f"There is no topic {prefix!a} to send.",
                f"Choose from {listing(topics)}, or estimate.MODEL for one model.",
            )


class Output(ABC):
    """A destination for messages. The analysis thread calls it, so no method may block."""

    sealed = False
    """Nobody sees it during the run, so in a blinded one it still gets everything."""

    def wants(self, topic: str) -> bool:
        """Whether a message on ``topic`` is worth making."""
        return topic not in ON_REQUEST

    @abstractmethod
    def send(self, message: Message, body: bytes) -> None:
        """``body`` is ``message`` as JSON."""

    def has_newcomer(self) -> bool:
        """Whether a consumer that needs `meta` has come since the last call."""
        return False

    @abstractmethod
    def close(self) -> None: ...


class Bus:
    """Publishes to ``outputs``. With ``concealing``, numbers that would unblind are left out."""

    def __init__(self, outputs: Sequence[Output], *, rate: float, concealing: bool) -> None:
        self.outputs, self._rate = outputs, rate
        self._concealing = concealing
        self._counts: dict[str, int] = {}
        self._encode = msgspec.json.Encoder().encode

    def publish(
        self,
        topic: str,
        sample: int,
        lsl_time: float,
        fields_of: Callable[[Any], dict[str, Any]],
        content: object,
    ) -> None:
        """Send ``fields_of(content)``. It is made only if an output wants it, but always counts."""
        seq = self._counts.get(topic, 0)
        self._counts[topic] = seq + 1
        whole = None
        for output in self.outputs:
            if not output.wants(topic):
                continue
            if whole is None:
                message = BODIES[topic.partition(".")[0]](
                    topic=topic,
                    seq=seq,
                    sample=sample,
                    time=sample / self._rate,
                    lsl_time=lsl_time,
                    **fields_of(content),
                )
                whole = shown = message, self._encode(message)
                if self._concealing and (blinded := concealed(message)) is not message:
                    shown = blinded, self._encode(blinded)
            output.send(*(whole if output.sealed else shown))
