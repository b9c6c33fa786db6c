"""Process-wide settings that keep a long run's memory and latency steady."""

import ctypes
import gc
import platform
import sys

_M_ARENA_MAX = -8


def limit_malloc_arenas() -> None:
    """Make all threads share one heap. Call before any thread starts.

    glibc gives new threads heaps of their own. Each reconnection starts some, and would leave a
    few megabytes unused in each heap.
    """
    if sys.platform == "linux" and platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def tune_interpreter() -> None:
    """Shorten the interpreter's pauses. Call once everything is loaded."""
    # Other threads then hand the interpreter back sooner.
    sys.setswitchinterval(0.0005)
    # A full collection would walk all that numba has loaded, in the middle of some hop.
    gc.freeze()
