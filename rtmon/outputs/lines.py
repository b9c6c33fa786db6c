"""Write lines to a pipe or terminal that may stop reading at any time."""

import threading
import time
from collections import deque
from collections.abc import Callable

from rtmon.outputs.bus import Output
from rtmon.outputs.messages import Message

_BACKLOG = 16 << 20  # bytes
_DRAIN = 5.0  # seconds that a stopped reader may hold up the end of a live run


def _write_all(descriptor: int, data: bytes) -> None:
    # Unlike os.write, a raw file shows UTF-8 rightly in a Windows console.
    with open(descriptor, "wb", buffering=0, closefd=False) as file:
        left = memoryview(data)
        while left:
            if not (written := file.write(left)):  # a full pipe that does not block
                time.sleep(0.01)
            left = left[written:]


class LineWriter:
    """Writes to a file descriptor on its own thread.

    Past the backlog, lines are dropped, unless ``wait`` says that the run can afford to wait.
    ``on_closed`` is called if the reader goes away.
    """

    def __init__(
        self, descriptor: int, *, wait: bool = False, on_closed: Callable[[], None] = lambda: None
    ) -> None:
        self._descriptor, self._wait, self._on_closed = descriptor, wait, on_closed
        self._changed = threading.Condition()
        self._lines: deque[bytes] = deque()
        self._held = 0
        self._closing = self._broken = False
        self._thread = threading.Thread(target=self._run, name="rtmon-lines", daemon=True)
        self._thread.start()

    def write(self, line: bytes) -> None:
        with self._changed:
            while self._wait and self._held > _BACKLOG and not self._broken:
                self._changed.wait(0.25)
            if self._held <= _BACKLOG and not self._broken:
                self._lines.append(line)
                self._held += len(line) + 1
                self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        self._thread.join(None if self._wait else _DRAIN)

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._lines or self._closing)
                if not self._lines:
                    return
                lines, self._lines = self._lines, deque()
            data = b"\n".join([*lines, b""])
            try:
                _write_all(self._descriptor, data)
            except OSError:
                self._broken = True
                self._on_closed()
                return
            with self._changed:
                self._held -= len(data)
                self._changed.notify_all()


class JsonLines(Output):
    """JSON Lines output: every message, one a line."""

    def __init__(self, writer: LineWriter) -> None:
        self._writer = writer

    def send(self, message: Message, body: bytes) -> None:
        self._writer.write(body)

    def close(self) -> None:
        self._writer.close()
