"""Stall detection: noticing that samples have stopped."""

from rtmon.stream import Notice

_SILENCE = 0.6
_FIRST_SILENCE = 2.5
_BURST_GAP = 0.2
_LONGEST_BURST = 2.0
_SINGLE_STALLS = 3
_STEADY = 10.0
"""Seconds of samples after which a link that kept stalling counts as sound again."""
_CHECK = "Check that the headset is on and in range, and that its program is sending."


class StallDetector:
    """Stall detector. The timeout grows by the length of the sender's last chunk.

    The third stall in quick succession is the last one reported until the link is steady.
    """

    def __init__(self, now: float) -> None:
        self.last = now
        """When samples last came."""
        self.stalled = False
        self._stalls = 0
        self._resumed = now
        self._deadline = now + _FIRST_SILENCE
        self._burst_start = self._burst = 0.0

    def received(self, now: float, seconds: float) -> list[Notice]:
        """Call when ``seconds`` of signal have arrived."""
        silence, self.last = now - self.last, now
        if silence >= _BURST_GAP or not self._burst:
            self._burst_start, self._burst = now, 0.0
        self._burst += seconds
        chunked = now - self._burst_start < _BURST_GAP
        self._deadline = now + _SILENCE + (min(self._burst, _LONGEST_BURST) if chunked else 0.0)
        unsteady = self._stalls >= _SINGLE_STALLS
        if self.stalled:
            self.stalled, self._resumed = False, now
            text = f"Samples are arriving again after {silence:.1f} s."
            return [] if unsteady else [Notice("resumed", text, "info")]
        if now - self._resumed < _STEADY:
            return []
        self._stalls = 0
        return [Notice("resumed", "Samples arrive steadily again.", "info")] if unsteady else []

    def silent(self, now: float, *, lost: bool = False) -> list[Notice]:
        """Call when nothing arrived. ``lost`` means that the connection is gone."""
        if self.stalled or (now < self._deadline and not lost):
            return []
        self.stalled = True
        self._stalls += 1
        if self._stalls > _SINGLE_STALLS:
            return []
        again = self._stalls == _SINGLE_STALLS
        what = "The samples keep stopping." if again else "No samples are arriving."
        return [Notice("stall", f"{what} {_CHECK}")]
