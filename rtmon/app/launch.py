"""Starting and stopping the dashboard's process. A run goes on if that process fails."""

import os
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Self

from rtmon.app.address import open_browser
from rtmon.app.parent import parent_socket
from rtmon.outputs.access import KEYS_VARIABLE

_TIMEOUT = 3.0  # seconds that the run waits for the child to subscribe, and to exit
# The child imports this same package, whatever the working directory holds.
_PROGRAM = "import sys; sys.path[:] = sys.argv[3:]; import rtmon.app.child as c; c.main()"


class DashboardProcess:
    """Dashboard subprocess. It inherits none of the run's pipes, and ends with the run."""

    def __init__(
        self, endpoint: str, *, keys: Path | None, browser: bool, log: Callable[[str], None]
    ) -> None:
        self._browser, self._log = browser, log
        self._announced, self._run_ready = threading.Event(), threading.Event()
        self._closing = False
        self._child: subprocess.Popen[str] | None = None
        self._socket: socket.socket | None = None
        path = [str(Path(folder).absolute()) for folder in sys.path]
        try:
            self._socket = parent_socket()
            port = str(self._socket.getsockname()[1])
            self._child = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, endpoint, port, *path],
                env=os.environ | {KEYS_VARIABLE: str(keys or ""), "PYTHONIOENCODING": "utf-8"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
                errors="replace",
                creationflags=getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0),
            )
        except OSError as error:
            log(f"The dashboard did not start ({error}). The run goes on.")
            self._announced.set()
        else:
            threading.Thread(target=self._watch, name="rtmon-dashboard", daemon=True).start()

    def announce(self) -> None:
        """Print the address. The short wait lets the dashboard receive the run's first prompt."""
        self._run_ready.set()
        self._announced.wait(_TIMEOUT)

    def _watch(self) -> None:
        assert self._child and self._child.stdout
        last = ""
        with self._child.stdout as lines:
            for line in map(str.strip, lines):
                if self._announced.is_set() or not line.startswith("http://"):
                    last = line or last
                    continue
                self._run_ready.wait()
                if not self._closing:
                    self._log(f"Dashboard: {line}")
                    if self._browser:
                        open_browser(line)
                self._announced.set()
        if not self._closing:
            why = f" ({last[:200]})" if last else ""
            self._log(f"The dashboard has stopped{why}. The run goes on; try rtmon dashboard.")
        self._announced.set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing = True
        self._run_ready.set()
        if self._socket:
            self._socket.close()
        if child := self._child:
            with suppress(subprocess.TimeoutExpired):
                child.wait(_TIMEOUT)
            child.kill()
            child.wait()
