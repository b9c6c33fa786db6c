"""The baseline's timer, which a pause stops."""

import math


class BaselineTimer:
    """Times a baseline of ``length`` from ``start``. Times are all in samples or all in seconds."""

    def __init__(self, length: float, start: float = 0) -> None:
        self.held = False
        self._resumed = -math.inf
        self.restart(length, start)

    def restart(self, length: float, now: float) -> None:
        """Time a new baseline. During a pause it begins at the resumption."""
        self._end, self._left = (math.inf if self.held else now + length), length

    def hold(self, held: bool, now: float) -> None:
        """Pause or resume. A baseline that is over stays over."""
        if held and not self.held and now < self._end:
            self._end, self._left = math.inf, self._end - now
        elif self.held and not held:
            self._resumed = now
            if math.isinf(self._end):
                self._end = now + self._left
        self.held = held

    def left(self, now: float) -> float:
        return self._left if math.isinf(self._end) else max(0, self._end - now)

    def is_up(self, now: float) -> bool:
        return now > self._end

    def overlaps_pause(self, start: float) -> bool:
        """Whether the window from ``start`` to the present holds any paused time."""
        return self.held or start < self._resumed
