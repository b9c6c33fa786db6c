"""The baseline clock: when the baseline runs, through pauses and restarts."""

import math


class BaselineClock:
    """Times a baseline of ``length`` from ``start``. Times are all in samples or all in seconds.

    A pipeline has one, which all that learns from the baseline reads.
    """

    def __init__(self, length: float, start: float = 0) -> None:
        self.length = length
        self._pauses: list[tuple[float, float]] = []
        self._since = -math.inf
        self.restart(start)

    @property
    def held(self) -> bool:
        return bool(self._pauses) and math.isinf(self._pauses[-1][1])

    def restart(self, now: float) -> None:
        """Time a new baseline. During a pause it begins at the resumption."""
        self.start, self._left = now, self.length
        self.end = math.inf if self.held else now + self.length
        """When its time is up. That is not known during a pause within it."""
        self.parts: list[tuple[float, float]] = [] if self.held else [(now, self.end)]
        """The start and stop of each stretch between pauses, the last of which may lie ahead."""

    def hold(self, held: bool, now: float) -> None:
        """Pause or resume. A baseline that is over stays over."""
        if held and not self.held:
            self._pauses.append((now, math.inf))
            if now < self.end:
                began, _ = self.parts.pop()
                self.parts += [(began, now)] if now > began else []
                self.end, self._left = math.inf, self.end - now
        elif self.held and not held:
            self._pauses[-1] = self._pauses[-1][0], now
            if math.isinf(self.end):
                self.end = now + self._left
                self.parts.append((now, self.end))

    def unbroken_from(self, start: float) -> "BaselineClock":
        """A view for a baseline whose parts were joined from ``start``. Later pauses still show."""
        view = BaselineClock(self.length, start)
        view._pauses, view._since = self._pauses, view.end
        return view

    def left(self, now: float) -> float:
        return self._left if math.isinf(self.end) else max(0, self.end - now)

    def is_up(self, now: float) -> bool:
        return now > self.end

    def overlaps_pause(self, start: float, end: float) -> bool:
        """Whether the window from ``start`` to ``end``, which may be past, holds paused time."""
        for paused, resumed in reversed(self._pauses):
            if resumed <= max(start, self._since):
                break
            if paused < end:
                return True
        return False
