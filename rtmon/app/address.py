"""The server's address: its listening socket, and opening it in a browser."""

import os
import socket
import subprocess
import sys
from contextlib import suppress

from rtmon.errors import UserError

DEFAULT_PORT = 8556
_HOST = "127.0.0.1"


def listen(port: int | None, *, usual: int | str | None = None) -> socket.socket:
    """Listen on ``port``. By default that is ``usual``, where pages reconnect, or a free one."""
    usual = usual or os.environ.get("RTMON_DASHBOARD_PORT", DEFAULT_PORT)
    try:
        return socket.create_server((_HOST, int(usual) if port is None else port))
    except (OSError, ValueError, OverflowError):
        if port is None:
            return socket.create_server((_HOST, 0))
        raise UserError(
            f"rtmon cannot listen on port {port}.", "Give another with --port."
        ) from None


def address_of(listener: socket.socket) -> str:
    return f"http://{_HOST}:{listener.getsockname()[1]}/"


def at_a_screen() -> bool:
    """Whether there is a display."""
    windowed = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    native = sys.platform in ("win32", "darwin") and "SSH_CONNECTION" not in os.environ
    return bool(windowed or native)


def attended() -> bool:
    """Whether stdout is a terminal and there is a display."""
    return sys.stdout.isatty() and at_a_screen()


def open_browser(address: str) -> None:
    """Open ``address`` if there is a display. Does not block."""
    if not at_a_screen():
        return
    with suppress(OSError):
        subprocess.Popen(
            [sys.executable, "-P", "-m", "webbrowser", "-t", address],
            # Without TERM, webbrowser knows no text browsers.
            env={name: value for name, value in os.environ.items() if name != "TERM"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
