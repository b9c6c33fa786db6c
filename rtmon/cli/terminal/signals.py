"""Stop signals: Ctrl-C, SIGTERM and closing the terminal ask a command to finish cleanly."""

import _thread
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

_CLOSE_EVENTS = (2, 5, 6)  # CTRL_CLOSE_EVENT, CTRL_LOGOFF_EVENT and CTRL_SHUTDOWN_EVENT
_LONGEST_CLEAN_UP = 20.0  # seconds; Windows itself allows about 5


@contextmanager
def on_stop_signal(stop: Callable[[], None]) -> Iterator[None]:
    """Call ``stop`` at the first signal. A second one has its usual effect."""
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    # nohup ignores SIGHUP so that a run outlives its terminal.
    hangup = getattr(signal, "SIGHUP", None)
    numbers = [n for n in numbers if n != hangup or signal.getsignal(n) != signal.SIG_IGN]
    previous = {number: signal.getsignal(number) for number in numbers}

    def restore() -> None:
        for number, handler in previous.items():
            signal.signal(number, handler)

    def handle(*_: object) -> None:
        restore()
        stop()

    for number in numbers:
        signal.signal(number, handle)
    _catch_console_close()
    try:
        yield
    finally:
        restore()


@cache
def _catch_console_close() -> object:
    """On Windows, turn the closing of the console window into SIGTERM.

    The cache keeps the handler alive. It is never removed, as that would wait for it to return.
    """
    if sys.platform != "win32":
        return None
    import ctypes

    handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_ulong)(_on_console_event)
    ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
    return handler


def _on_console_event(event: int) -> bool:
    """Console control handler. Windows ends the process once it returns, so it awaits the exit."""
    if event not in _CLOSE_EVENTS:
        return False
    # This runs Python's handler on the main thread. If the stop has begun there is none to run.
    _thread.interrupt_main(signal.SIGTERM)
    time.sleep(_LONGEST_CLEAN_UP)
    return True
