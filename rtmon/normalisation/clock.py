"""The baseline clock: when the baseline runs, through pauses and restarts."""

import math


class BaselineClock:
    """Times a baseline of ``length`` from ``start``. Times are all in samples or all in seconds."""

    def __init__(self, length: float, start: float = 0) -> None:
        self.held = False
        self._resumed = -math.inf
        self.restart(length, start)

    def restart(self, length: float, now: float) -> None:
        """Time a new baseline. During a pause it begins at the resumption."""
        self.start, self._left = now, length
        self.end = math.inf if self.held else now + length
        """When its time is up. That is not known during a pause within it."""
        self.parts: list[tuple[float, float]] = [] if self.held else [(now, self.end)]
        """The start and stop of each stretch between pauses, the last of which may lie ahead."""

    def hold(self, held: bool, now: float) -> None:
        """Pause or resume. A baseline that is over stays over."""
        if held and not self.held and now < self.end:
            began, _ = self.parts.pop()
            self.parts += [(began, now)] if now > began else []
            self.end, self._left = math.inf, self.end - now
        elif self.held and not held:
            self._resumed = now
            if math.isinf(self.end):
                self.end = now + self._left
                self.parts.append((now, self.end))
        self.held = held

    def left(self, now: float) -> float:
        return self._left if math.isinf(self.end) else max(0, self.end - now)

    def is_up(self, now: float) -> bool:
        return now > self.end

    def overlaps_pause(self, start: float) -> bool:
        """Whether the window from ``start`` to the present holds any paused time."""
        return self.held or start < self._resumed
