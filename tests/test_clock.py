"""The clocks."""

import time
from itertools import pairwise

from rtmon.clock import unix_time


def test_unix_time_is_the_system_s_time_in_fine_steps():
    before, readings, after = time.time(), [unix_time() for _ in range(2000)], time.time()
    assert before - 0.02 <= readings[0] <= after + 0.02
    steps = [b - a for a, b in pairwise(readings) if b != a]
    assert min(steps) < 1e-4
