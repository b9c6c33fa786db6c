"""The dashboard's child process, which `launch.DashboardProcess` starts."""

import os
import signal
import socket
import threading
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

from rtmon import Subscriber
from rtmon.app.address import address_of, listen
from rtmon.app.parent import wait_for_parent_exit
from rtmon.app.session_feed import TOPICS

_HANDSHAKE = 0.05  # seconds for the subscription to reach the monitor
_EXIT_DELAY = 2.5  # seconds for open pages to learn how the run ended
_NICENESS = 5


def serve_at_low_priority(
    listener: socket.socket, subscriber: Subscriber, stopping: threading.Event
) -> None:
    """Serve until ``stopping`` is set. Messages queue in ``subscriber`` while the server loads."""
    with suppress(AttributeError, OSError):
        os.nice(_NICENESS)
    from rtmon.app.server import serve_dashboard

    serve_dashboard(listener, subscriber, stopping)


def main(endpoint: str, parent_port: int, library: str | None) -> None:
    """Serve the dashboard for ``endpoint``, or else the app on a throw-away ``library``."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The run handles Ctrl-C, then ends us.
    stopping = threading.Event()

    def exit_with_parent() -> None:
        wait_for_parent_exit(parent_port)
        stopping.set()
        time.sleep(_EXIT_DELAY)
        os._exit(0)

    threading.Thread(target=exit_with_parent, daemon=True).start()
    if library:
        from rtmon.app.application import run_app

        run_app(Path(library), None, partial(print, flush=True), stopping, throw_away=True)
    else:
        listener, subscriber = listen(None), Subscriber(endpoint, topics=TOPICS)
        time.sleep(_HANDSHAKE)
        print(address_of(listener), flush=True)
        serve_at_low_priority(listener, subscriber, stopping)
    os._exit(0)  # An analysis may be in the middle of compiling a kernel.
