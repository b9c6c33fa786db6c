"""The command queue: commands from any thread wait here for the analysis thread."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from typing import Any

from rtmon.errors import UserError
from rtmon.outputs.commands import Command

_PATIENCE = 5.0  # seconds


class CommandQueue:
    """Commands on their way to the analysis thread, which ``wake`` rouses."""

    def __init__(self, wake: Callable[[], None]) -> None:
        self._wake, self._lock, self._closed = wake, threading.Lock(), False
        self._waiting: deque[tuple[Command, Future[dict[str, Any]]]] = deque()

    def submit(self, command: Command) -> dict[str, Any]:
        """Wait until ``command`` is carried out, and give the reply. A refusal is raised."""
        reply: Future[dict[str, Any]] = Future()
        with self._lock:
            self._waiting.append((command, reply))
            if self._closed:
                reply.cancel()
        self._wake()
        try:
            return reply.result(_PATIENCE)
        except (CancelledError, TimeoutError):
            reply.cancel()
            raise UserError(
                "The run has ended, or is too busy to answer.", "Check that it is still running."
            ) from None

    def serve(
        self, obey: Callable[[Command], dict[str, Any]], until: Callable[[], bool] = lambda: False
    ) -> None:
        """Carry out the waiting commands, on the calling thread, ``until`` that is true."""
        while self._waiting and not until():
            command, reply = self._waiting.popleft()
            if reply.set_running_or_notify_cancel():
                try:
                    reply.set_result(obey(command))
                except UserError as error:
                    reply.set_exception(error)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for _, reply in list(self._waiting):
                reply.cancel()
