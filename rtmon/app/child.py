"""The process that `launch.Companion` starts, and what it shares with ``rtmon dashboard``."""

import os
import signal
import socket
import sys
import threading
import time
from contextlib import suppress

from rtmon.app.address import address_of, listen
from rtmon.outputs.subscriber import Subscriber

TOPICS = ("meta", "estimate.", "quality", "feedback", "control", "marker", "status", "eeg")

_HANDSHAKE = 0.05  # seconds for the subscription to reach the monitor
_LAST_WORDS = 2.5  # seconds for open pages to hear how the run ended
_NICENESS = 5


def work(
    listener: socket.socket, subscriber: Subscriber, endpoint: str, stopping: threading.Event
) -> None:
    """Serve until ``stopping`` is set, giving way to the monitor. Messages queue meanwhile."""
    with suppress(AttributeError, OSError):
        os.nice(_NICENESS)
    from rtmon.app.server import serve

    serve(listener, subscriber, endpoint, stopping)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the run, which then ends this.
    stopping = threading.Event()

    def follow_the_run() -> None:
        os.read(sys.stdin.fileno(), 1)
        stopping.set()
        time.sleep(_LAST_WORDS)
        os._exit(0)

    threading.Thread(target=follow_the_run, daemon=True).start()
    endpoint = sys.argv[1]
    listener, subscriber = listen(None), Subscriber(endpoint, topics=TOPICS)
    time.sleep(_HANDSHAKE)
    print(address_of(listener), flush=True)
    work(listener, subscriber, endpoint, stopping)
    os._exit(0)  # An analysis may be in the middle of compiling a kernel.
