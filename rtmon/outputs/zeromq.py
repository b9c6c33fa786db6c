"""Publish messages on a ZeroMQ socket."""

import zmq

from rtmon.outputs.access import Access, Listener
from rtmon.outputs.bus import BACKLOG, Output, subscribes
from rtmon.outputs.messages import Message

_LINGER_MS = 1000
_READABLE, _MORE = int(zmq.POLLIN), int(zmq.SNDMORE)


class Publisher(Output):
    """A ZeroMQ publisher. Its XPUB socket hears which topics subscribers ask for."""

    def __init__(self, endpoint: str, access: Access) -> None:
        options = {
            zmq.XPUB_VERBOSE: 1,
            zmq.SNDHWM: BACKLOG,
            zmq.MAXMSGSIZE: 4096,
            zmq.LINGER: _LINGER_MS,
        }
        self._listener = Listener(zmq.XPUB, endpoint, flag="--zmq", access=access, options=options)
        self._socket, self.endpoint = self._listener.socket, self._listener.endpoint
        self._prefixes: set[str] = set()
        self._wanted: dict[str, bool] = {}

    def wants(self, topic: str) -> bool:
        if topic not in self._wanted:
            self._wanted[topic] = subscribes(self._prefixes, topic)
        return self._wanted[topic]

    def send(self, message: Message, body: bytes) -> None:
        self._socket.send(message.topic.encode(), _MORE)
        self._socket.send(body)

    def has_newcomer(self) -> bool:
        newcomer = False
        for _ in range(256):
            if not int(self._socket.getsockopt(zmq.EVENTS)) & _READABLE:
                break
            request = self._socket.recv()
            prefix = request[1:].decode(errors="replace")
            if request[:1] == b"\x01":
                self._prefixes.add(prefix)
                newcomer |= "meta".startswith(prefix)
            elif request[:1] == b"\x00":
                self._prefixes.discard(prefix)
            self._wanted.clear()
        return newcomer

    def close(self) -> None:
        self._listener.close()
