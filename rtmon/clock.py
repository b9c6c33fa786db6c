"""The clock that every stamp is on."""

import ctypes
import time
from collections.abc import Callable
from functools import cache


@cache
def _clock() -> Callable[[], float]:
    try:
        from pylsl.lib import lib
    except (ImportError, RuntimeError, OSError):  # Without liblsl, the clock that it would read.
        return time.perf_counter
    # pylsl's own call gives up the GIL, and another thread would then come between.
    return ctypes.PYFUNCTYPE(ctypes.c_double)(("lsl_local_clock", lib))


def lsl_clock() -> float:
    """Seconds on this computer's LSL clock, which is never set. The first call loads liblsl."""
    return _clock()()
