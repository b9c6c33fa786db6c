"""Terminal output: results on stdout, and the logger's lines on stderr."""

import logging
import sys
from contextlib import suppress

from rtmon.progress import LOG
from rtmon.text import printable


def show(text: str) -> None:
    """Print a result. The command finishes its work even if nobody reads them any more."""
    with suppress(BrokenPipeError):
        print(printable(text))


def log(text: str) -> None:
    with suppress(OSError):  # The terminal has been closed.
        print(printable(text), file=sys.stderr, flush=True)


class _ToStderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        log("Warning: " * (record.levelno > logging.INFO) + record.getMessage())


def log_to_stderr() -> None:
    LOG.setLevel(logging.INFO)
    LOG.addHandler(_ToStderr())
    LOG.propagate = False
