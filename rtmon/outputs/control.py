"""The control socket: ZeroMQ request-reply, served on a thread of its own."""

import json
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from typing import Any

import zmq

from rtmon.errors import UserError
from rtmon.outputs.access import Access, Listener
from rtmon.outputs.commands import Command, parse_command

_LONGEST = 1 << 16  # bytes
_PATIENCE = 5.0  # seconds


class ControlServer:
    """The control socket's server. Commands wait in `requests` for the analysis thread."""

    def __init__(self, endpoint: str, access: Access) -> None:
        options = {zmq.MAXMSGSIZE: _LONGEST, zmq.LINGER: 500}
        self._listener = Listener(
            zmq.REP, endpoint, flag="--control", access=access, options=options
        )
        self._socket, self.endpoint = self._listener.socket, self._listener.endpoint
        self._thread: threading.Thread | None = None
        self.requests: deque[tuple[Command, Future[dict[str, Any]]]] = deque()
        self._replied = threading.Lock()

    def start(self, wake: Callable[[], None]) -> None:
        self._thread = threading.Thread(
            target=self._serve, args=(wake,), name="rtmon-control", daemon=True
        )
        self._thread.start()

    def close(self) -> None:
        for _, reply in list(self.requests):
            reply.cancel()
        # The reply to `stop` must be on its way before the socket goes.
        with self._replied:
            pass
        self._listener.close(in_use=self._thread is not None)

    def _serve(self, wake: Callable[[], None]) -> None:
        try:
            while True:
                request = self._socket.recv_multipart()[-1]
                with self._replied:
                    self._socket.send(json.dumps(self._answer(request, wake)).encode())
        except zmq.ContextTerminated:
            pass
        finally:
            self._socket.close()

    def _answer(self, request: bytes, wake: Callable[[], None]) -> dict[str, Any]:
        reply: Future[dict[str, Any]] = Future()
        try:
            self.requests.append((parse_command(request), reply))
            wake()
            return {"ok": True} | reply.result(_PATIENCE)
        except UserError as error:
            return {"ok": False, "error": str(error)}
        except (CancelledError, TimeoutError):
            reply.cancel()
            return {"ok": False, "error": "The run has ended, or is too busy to answer."}
