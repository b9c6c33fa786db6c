"""Notices of an outage: why the source is away, and that it seems to have ended."""

from rtmon.stream import Notice

_ENDED_SECONDS = 10.0
_CHOICE = "Start it again to go on with this run, or stop the run."


class OutageNotices:
    """The notices of one outage, each given once. An outage lasts until samples come again."""

    def __init__(self) -> None:
        self._began: float | None = None
        self._told: dict[str, str] = {}

    def over(self) -> None:
        self._began = None
        self._told.clear()

    def once(self, notice: Notice) -> list[Notice]:
        if not notice.text or notice.text in self._told:
            return []
        self._told[notice.text] = notice.code
        return [notice]

    def finished(self) -> list[Notice]:
        """The sender has sent all that it announced."""
        return self.once(Notice("ended", f"The sender has come to its end. {_CHOICE}", "info"))

    def lost(self, why: str, now: float) -> list[Notice]:
        """The connection is gone."""
        self._began = now if self._began is None else self._began
        if "ended" in self._told.values():
            return []
        return self.once(Notice("reconnect", f"{why} rtmon keeps trying to reconnect."))

    def waiting(self, now: float) -> list[Notice]:
        """There is still no connection. No protocol says that a sender will not be back."""
        explained = {"ended", "channels"} & set(self._told.values())
        if self._began is None or now - self._began < _ENDED_SECONDS or explained:
            return []
        text = f"The source has been gone for {_ENDED_SECONDS:g} s and seems to have ended."
        return self.once(Notice("ended", f"{text} {_CHOICE}"))
