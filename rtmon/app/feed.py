"""Follows a monitor, from one run to the next."""

import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from rtmon.app.board import Board, Json
from rtmon.errors import UserError
from rtmon.outputs.subscriber import Subscriber

_BACKLOG = 512  # eeg messages that wait for an analysis; what it misses is a gap
_LONGEST_GAP = 5.0  # seconds of a gap that an analysis is shown
_REST = 0.04  # seconds between its turns


def _traces(board: Board) -> Any:
    from rtmon.app.traces import Traces

    return Traces(board)


def _maps(board: Board) -> Any:
    from rtmon.app.maps import Maps

    return Maps(board)


class _Analysis(threading.Thread):
    """Works on the EEG of one run. It is slow to load, and feedback must not wait for that."""

    def __init__(self, board: Board, name: str, make: Callable[[Board], Any]) -> None:
        super().__init__(name=name, daemon=True)
        self._board, self._make = board, make
        self.waiting: deque[Json] = deque(maxlen=_BACKLOG)
        self.wanted = True
        self.start()

    def run(self) -> None:
        try:
            self._follow(self._make(self._board))
        except Exception as error:  # The rest of the page goes on, and says what is missing.
            text = f"The dashboard cannot show {self.name}: {error}"
            self._board.append("events", {"topic": "status", "level": "warning", "text": text})

    def _follow(self, analysis: Any) -> None:
        import numpy as np

        meta = self._board.meta
        width, longest = len(meta["channels"]), round(_LONGEST_GAP * meta["rate"])
        end = 0
        while self.wanted:
            time.sleep(_REST)
            parts: list[np.ndarray] = []
            for _ in range(len(self.waiting)):
                message = self.waiting.popleft()
                rows = np.array(message["samples"], float)
                missed = message["sample"] - len(rows) - end
                if missed < 0 or rows.shape[1:] != (width,):  # of a run whose meta is yet to come
                    continue
                if missed > longest:
                    parts.clear()
                parts += [np.full((min(missed, longest), width), np.nan), rows]
                end = message["sample"]
            if parts:
                analysis.push(np.concatenate(parts), end)


class Feed:
    """Keeps `board` for the latest run, and calls ``on_news`` when a page should hear at once."""

    def __init__(self, subscriber: Subscriber, on_news: Callable[[], None]) -> None:
        self._subscriber, self._on_news = subscriber, on_news
        self._analyses: list[_Analysis] = []
        self.board: Board | None = None

    def follow(self, stopping: threading.Event) -> None:
        """Return when ``stopping`` is set and the last messages are in, or will not stop coming."""
        deadline = None
        while deadline is None or time.monotonic() < deadline:
            try:
                if message := self._subscriber.receive(0.1):
                    self._take(message)
                elif stopping.is_set():
                    return
            except (UserError, KeyError, TypeError):
                pass  # Something else publishes here for now.
            if deadline is None and stopping.is_set():
                deadline = time.monotonic() + 1

    def _take(self, message: Json) -> None:
        if message["topic"] == "eeg":
            for analysis in self._analyses:
                analysis.waiting.append(message)
            return
        if message["topic"] != "meta":
            if self.board:
                self.board.take(message)
        elif self.board is None or message["run"] != self.board.meta["run"]:
            self._begin(Board(message))
        self._on_news()

    def _begin(self, board: Board) -> None:
        for analysis in self._analyses:
            analysis.wanted = False
        self._analyses = [_Analysis(board, "the traces", _traces)]
        if not board.meta["blinded"]:
            self._analyses.append(_Analysis(board, "the spectrum and the maps", _maps))
        self.board = board
