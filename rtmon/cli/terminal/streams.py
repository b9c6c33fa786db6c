"""Redirected stdout and stderr, made to behave alike on every system."""

import errno
import io
import os
import sys
from typing import Any


class _Redirected(io.FileIO):
    """A standard stream that discards what it is given once its reader has left."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the second.
                raise
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), self.fileno())
        if self.fileno() == 1:
            raise BrokenPipeError  # With no errno, or Typer would take it for a failure.
        return len(data)


def prepare_streams() -> None:
    """Write UTF-8 to pipes and files, where Windows would use a code page that lacks ``α``.

    The first write to a closed stdout raises `BrokenPipeError`. A closed stderr raises nothing.
    """
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # under pythonw
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: PTH123, SIM115
        elif stream is not getattr(sys, f"__{name}__"):
            continue
        elif stream.isatty():
            stream.reconfigure(errors="backslashreplace")
        else:
            stream.flush()
            replacement = io.TextIOWrapper(
                io.BufferedWriter(_Redirected(stream.fileno(), "w", closefd=False)),
                encoding=stream.encoding if os.environ.get("PYTHONIOENCODING") else "utf-8",
                errors="backslashreplace",
                line_buffering=stream.line_buffering or stream.write_through,
            )
            setattr(sys, name, replacement)
