"""An output whose work is done on a thread of its own."""

from abc import abstractmethod

from rtmon.outputs.bus import Output
from rtmon.outputs.messages import Message
from rtmon.pipeline.worker import Worker

_BACKLOG = 2000
_GOODBYE = 2.0  # seconds


class Background(Output):
    """Beyond the backlog the oldest messages are dropped, as a consumer sees from `seq`."""

    topics: tuple[str, ...]
    """The prefixes of those that it delivers."""

    def __init__(self) -> None:
        self._worker: Worker[Message, None] = Worker(self.deliver, lambda: None, backlog=_BACKLOG)

    @abstractmethod
    def deliver(self, message: Message) -> None: ...

    def wants(self, topic: str) -> bool:
        return topic.startswith(self.topics)

    def send(self, message: Message, body: bytes) -> None:
        self._worker.submit(message)

    def close(self) -> None:
        """An error in `deliver` is raised only here, so that it cannot hurt the run."""
        self._worker.close(_GOODBYE)
        self._worker.collect()
