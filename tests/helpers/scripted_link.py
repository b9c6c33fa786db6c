"""A link and a clock that follow a script, so that the timing of a fault is exact."""

from collections import deque

import numpy as np

from rtmon.sources.faults import Batch, LinkLost
from rtmon.stream import Header

RATE = 128
PLAIN = Header(1, RATE, ("Cz",))
EMOTIV = Header(3, RATE, ("Counter", "Interpolate", "AF3"))


class Clock:
    now = 1000.0


class Script:
    """Delivers (arrival, rows, stamps[, events]) when the clock gets there."""

    def __init__(self, clock, header, deliveries, lost=False):
        self.clock, self.header, self.lost = clock, header, lost
        self.deliveries = deque(deliveries)

    def pull(self, timeout):
        if not self.deliveries:
            if self.lost:
                raise LinkLost("Gone.")
            return None
        if self.deliveries[0][0] > self.clock.now + timeout:
            self.clock.now += timeout + 1e-6
            return Batch()
        arrival, *batch = self.deliveries.popleft()
        self.clock.now = max(self.clock.now, arrival)
        return Batch(*batch)

    def close(self):
        pass


def sent(seconds, *, rate=RATE, size=8, stamps="exact", jitter=0.0, start=1000.0, drop=()):
    """A ramp, so that each sample says where it belongs."""
    random = np.random.default_rng(1)
    deliveries, arrival = [], start
    for first in range(0, int(seconds * rate) - size + 1, size):
        index = first + np.arange(size)
        arrival = max(arrival, start + index[-1] / rate + random.exponential(jitter))
        times = {
            "exact": start + index / rate,
            "bunched": np.full(size, arrival),
            "backdated": arrival - (index[-1] - index) / RATE,
            "nominal": start + index / RATE,
        }[stamps]
        kept = ~np.isin(index, drop)
        if kept.any():
            deliveries.append([arrival + 0.001, index[kept, None] * 1.0, times[kept]])
    return deliveries
