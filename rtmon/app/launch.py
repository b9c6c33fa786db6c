"""Starting and stopping the dashboard's process. A run goes on if that process fails."""

import socket
import subprocess
import threading
from contextlib import suppress
from pathlib import Path
from typing import Self

from rtmon.app.address import attended, open_browser
from rtmon.app.parent import parent_socket
from rtmon.app.processes import start_process, windows_flags
from rtmon.config.options import KEYS_VARIABLE
from rtmon.progress import LOG

_TIMEOUT = 3.0  # seconds that the run waits for the child to subscribe, and to exit


class DashboardProcess:
    """Dashboard subprocess. It inherits none of the run's pipes, and ends with the run.

    With a ``library``, it is the whole app on that throw-away library.
    """

    def __init__(
        self, endpoint: str, *, keys: str | None = None, library: Path | None = None
    ) -> None:
        self._browser = bool(library) and attended()
        self._announced, self._run_ready = threading.Event(), threading.Event()
        self._closing = False
        self._child: subprocess.Popen[bytes] | None = None
        self._socket: socket.socket | None = None
        try:
            self._socket = parent_socket()
            port = self._socket.getsockname()[1]
            self._child = start_process(
                "rtmon.app.child",
                {"endpoint": endpoint, "parent_port": port, "library": library},
                environment={KEYS_VARIABLE: keys or ""},
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                creationflags=windows_flags("BELOW_NORMAL_PRIORITY_CLASS"),
            )
        except OSError as error:
            LOG.info(f"The dashboard did not start ({error}). The run goes on.")
            self._announced.set()
        else:
            threading.Thread(target=self._watch, name="rtmon-dashboard", daemon=True).start()

    def announce(self) -> None:
        """Print the address. The short wait lets the dashboard receive the run's first prompt."""
        self._run_ready.set()
        self._announced.wait(_TIMEOUT)

    def linger(self, interrupted: threading.Event) -> None:
        """If a browser was opened, wait until the user quits the app or it is ``interrupted``."""
        if self._browser and self._child and not interrupted.is_set():
            LOG.info("The app stays open for the report. Press Ctrl-C to end it.")
            while self._child.poll() is None and not interrupted.wait(0.2):
                pass

    def _watch(self) -> None:
        assert self._child and self._child.stdout
        last = ""
        with self._child.stdout as lines:
            for line in (each.decode(errors="replace").strip() for each in lines):
                if self._announced.is_set() or not line.startswith("http://"):
                    last = line or last
                    continue
                self._run_ready.wait()
                if not self._closing:
                    LOG.info(f"Dashboard: {line}")
                    if self._browser:
                        open_browser(line)
                self._announced.set()
        if not self._closing and self._child.wait():
            why = f" ({last[:200]})" if last else ""
            LOG.info(f"The dashboard has stopped{why}. The run goes on; try rtmon dashboard.")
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
