"""A notice that numba is compiling the kernels, which happens once for each installation."""

from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event

from rtmon.progress import LOG


class _Announcer(event.Listener):
    """Listener for numba's compile events."""

    _said = False

    def on_start(self, started: event.Event) -> None:
        if not self._said and started.data["dispatcher"].__module__.startswith("rtmon"):
            self._said = True
            LOG.info("Compiling the kernels for this computer. This happens only once.")

    def on_end(self, ended: event.Event) -> None:
        pass


@contextmanager
def announce_compiling() -> Iterator[None]:
    """Log once if a kernel is compiled, and not merely loaded, within this block."""
    with event.install_listener("numba:compile", _Announcer()):
        yield
