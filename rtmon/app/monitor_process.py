"""A session's monitor, in a process that outlives the app.

The two share only files in the library's folder ``running``. The monitor holds a lock for as long
as it lives, and appends what it has to say to a status file. So an app that was restarted finds it.
"""

import json
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

import rtmon
from rtmon.app.tuning import limit_malloc_arenas, tune_interpreter
from rtmon.config.options import ANY_PORT
from rtmon.errors import UserError

_LOCK, _STATUS = "monitor.lock", "monitor.jsonl"
_LOCK_WAIT = 10.0  # seconds; the app takes the lock for an instant when it tests it


def is_running(running: Path) -> bool:
    try:
        with FileLock(running / _LOCK, timeout=0):
            return False
    except Timeout:
        return True


def read_status(running: Path, session: int) -> dict[str, Any]:
    """What the monitor of ``session`` has said: ``zmq``, then ``finished`` or ``error``."""
    status: dict[str, Any] = {}
    with suppress(OSError, ValueError):  # The last line may be half written.
        for line in (running / _STATUS).read_text("utf-8").splitlines():
            status |= json.loads(line)
    return status if status.get("session") == session else {}


@contextmanager
def reporting_status(running: Path, session: int) -> Iterator[Callable[..., None]]:
    """Hold the monitor's lock, and say how the block ends. Yields a function to say more."""
    with (
        FileLock(running / _LOCK, timeout=_LOCK_WAIT),
        (running / _STATUS).open("w", encoding="utf-8") as file,
    ):

        def say(**status: object) -> None:
            with suppress(OSError):  # A full disk is the recorder's to report.
                print(json.dumps(status), file=file, flush=True)

        say(session=session)
        try:
            yield say
        except Exception as error:
            say(error=str(error) if isinstance(error, UserError) else f"It failed: {error!r}")
            raise
        say(finished=True)


def main(running: str, session: int, source: str, options: dict[str, Any]) -> None:
    """Run ``source`` with the `Monitor`'s ``options``. It waits for the command ``start``."""
    with reporting_status(Path(running), session) as say:
        limit_malloc_arenas()
        monitor = rtmon.Monitor(source, wait=True, zmq=ANY_PORT, control=ANY_PORT, **options)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: monitor.stop())
        tune_interpreter()
        say(zmq=monitor.addresses["zmq"])
        monitor.run()
