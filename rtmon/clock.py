"""The LSL clock, which every timestamp is on."""

import sys
import time
from collections.abc import Callable
from functools import cache


@cache
def _clock() -> Callable[[], float]:
    try:
        from pylsl import local_clock
    except (ImportError, RuntimeError, OSError):  # Without liblsl, use the clock that it reads.
        return time.perf_counter
    return local_clock


def lsl_clock() -> float:
    """Seconds on this computer's LSL clock, which is never set. The first call loads liblsl."""
    return _clock()()


def unix_time() -> float:
    """`time.time`, without the 15.6 ms steps that it has on Windows before Python 3.13."""
    if sys.platform != "win32":
        return time.time()
    import ctypes

    ticks = ctypes.c_uint64()  # of 100 ns, since 1601
    ctypes.windll.kernel32.GetSystemTimePreciseAsFileTime(ctypes.byref(ticks))
    return (ticks.value - 116_444_736_000_000_000) / 1e7
