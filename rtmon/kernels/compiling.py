"""A notice that numba is compiling the kernels, which happens once for each installation."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event


class _Announcer(event.Listener):
    """Listener for numba's compile events."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say, self._said = say, False

    def on_start(self, started: event.Event) -> None:
        if not self._said and started.data["dispatcher"].__module__.startswith("rtmon"):
            self._said = True
            self._say("Compiling the kernels for this computer. This happens only once.")

    def on_end(self, ended: event.Event) -> None:
        pass


@contextmanager
def announce_compiling(say: Callable[[str], None]) -> Iterator[None]:
    """Call ``say`` once if a kernel is compiled, and not merely loaded, within this block."""
    with event.install_listener("numba:compile", _Announcer(say)):
        yield
