"""Time stamps by sample index, for messages and markers."""

import numpy as np

from rtmon.clock import lsl_clock
from rtmon.ring import write_around
from rtmon.stream import Floats

_KEPT = 600.0  # seconds, for markers and results that come late


class Timestamps:
    """The LSL time stamps of a run's latest samples. One thread appends, and any may look up."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._stamps = np.zeros(round(_KEPT * rate))
        self.count = 0
        """Samples so far."""

    def append(self, stamps: Floats) -> None:
        kept = stamps[-len(self._stamps) :]
        write_around(self._stamps, self.count + len(stamps) - len(kept), kept)
        self.count += len(stamps)

    def of(self, sample: int) -> float:
        """A sample's stamp. One that is not held is extrapolated at the nominal rate."""
        if not (count := self.count):
            return lsl_clock()
        held = min(max(sample, count - len(self._stamps), 0), count - 1)
        return float(self._stamps.item(held % len(self._stamps)) + (sample - held) / self._rate)
