"""Ending a child process with its parent, even one that is killed.

The child waits on a loopback connection, which the system resets when the parent's socket closes.
It must not wait on its stdin: on Windows, importing NumPy hangs while a thread reads that pipe.
"""

import socket
from contextlib import suppress

_HOST = "127.0.0.1"


def parent_socket() -> socket.socket:
    """The socket that a parent holds for as long as its child should live. It accepts nothing."""
    return socket.create_server((_HOST, 0))


def wait_for_parent_exit(port: int) -> None:
    """Block until the `parent_socket` on ``port`` is closed. Return at once if it already is."""
    with suppress(OSError), socket.socket() as connection:
        connection.connect((_HOST, port))
        connection.recv(1)
