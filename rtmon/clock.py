"""The LSL clock, which every timestamp is on."""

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
