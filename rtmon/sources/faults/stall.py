"""Stall detection: noticing that samples have stopped."""

from rtmon.stream import Notice

_SILENCE = 0.6
_FIRST_SILENCE = 2.5
_BURST_GAP = 0.2
_LONGEST_BURST = 2.0


class StallDetector:
    """Stall detector. The timeout grows by the length of the sender's last chunk."""

    def __init__(self, now: float) -> None:
        self.last = now
        """When samples last came."""
        self.stalled = False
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
        if not self.stalled:
            return []
        self.stalled = False
        return [Notice("resumed", f"Samples are arriving again after {silence:.1f} s.", "info")]

    def silent(self, now: float, *, lost: bool = False) -> list[Notice]:
        """Call when nothing arrived. ``lost`` means that the connection is gone."""
        if self.stalled or (now < self._deadline and not lost):
            return []
        self.stalled = True
        return [
            Notice(
                "stall",
                "No samples are arriving. "
                "Check that the headset is on and in range, and that its program is sending.",
            )
        ]
