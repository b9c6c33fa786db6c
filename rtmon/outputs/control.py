"""The control socket: ZeroMQ request-reply, served on a thread of its own."""

import json
import threading
from collections.abc import Callable
from typing import Any

import zmq

from rtmon.errors import UserError
from rtmon.outputs.access import Access, Listener
from rtmon.outputs.commands import Command, parse_command

_LONGEST = 1 << 16  # bytes

Submit = Callable[[Command], dict[str, Any]]


class ControlServer:
    """The control socket's server. It gives each command to `start`'s ``submit``."""

    def __init__(self, endpoint: str, access: Access) -> None:
        options = {zmq.MAXMSGSIZE: _LONGEST, zmq.LINGER: 500}
        self._listener = Listener(
            zmq.REP, endpoint, flag="--control", access=access, options=options
        )
        self._socket, self.endpoint = self._listener.socket, self._listener.endpoint
        self._thread: threading.Thread | None = None
        self._replied = threading.Lock()

    def start(self, submit: Submit) -> None:
        self._thread = threading.Thread(
            target=self._serve, args=(submit,), name="rtmon-control", daemon=True
        )
        self._thread.start()

    def close(self) -> None:
        # The reply to `stop` must be on its way before the socket goes.
        with self._replied:
            pass
        self._listener.close(in_use=self._thread is not None)

    def _serve(self, submit: Submit) -> None:
        try:
            while True:
                request = self._socket.recv_multipart()[-1]
                with self._replied:
                    self._socket.send(json.dumps(self._answer(request, submit)).encode())
        except zmq.ContextTerminated:
            pass
        finally:
            self._socket.close()

    def _answer(self, request: bytes, submit: Submit) -> dict[str, Any]:
        try:
            return {"ok": True} | submit(parse_command(request))
        except UserError as error:
            return {"ok": False, "error": str(error)}
