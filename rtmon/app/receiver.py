"""The dashboard's receiver: a monitor's messages into a `RunState` for each run."""

import threading
import time
from collections import deque
from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any

from rtmon import Subscriber
from rtmon.app.run_state import Json, RunState
from rtmon.errors import UserError

_BACKLOG = 512  # eeg messages queued for an analysis; dropped ones become a gap
_LONGEST_GAP = 5.0  # seconds of NaN that stand in for a gap, at most
_POLL = 0.04  # seconds between an analysis's reads of its queue
_IDLE_POLL = 0.25  # seconds
_TRACES, _MAPS = "rtmon.app.traces:Traces", "rtmon.app.maps:Maps"  # slow to import
_REPAIRED_TRACES = "rtmon.app.traces:RepairedTraces"
_SPECTROGRAM = "rtmon.app.spectrogram:SpectrogramLog"


class _AnalysisThread(threading.Thread):
    """Thread that imports and runs one analysis of the EEG, so that feedback never waits for it.

    It loads and computes nothing unless it is ``wanted``. What it skips becomes a gap.
    """

    def __init__(
        self,
        state: RunState,
        name: str,
        class_name: str,
        topic: str = "eeg",
        wanted: Callable[[], bool] = lambda: True,
    ) -> None:
        super().__init__(name=name, daemon=True)
        self.wanted = wanted
        self._state, self._class_name, self.topic = state, class_name, topic
        self.queue: deque[Json] = deque(maxlen=_BACKLOG)
        self.running = True
        self.start()

    def run(self) -> None:
        while self.running and not self.wanted():
            time.sleep(_IDLE_POLL)
        try:
            if self.running:
                self._follow(resolve_name(self._class_name)(self._state))
        except Exception as error:  # The rest of the page goes on, and says what is missing.
            text = f"The dashboard cannot show {self.name}: {error}"
            self._state.append("notices", {"topic": "status", "level": "warning", "text": text})

    def _follow(self, analysis: Any) -> None:
        import numpy as np

        meta = self._state.meta
        width, longest = len(meta["channels"]), round(_LONGEST_GAP * meta["rate"])
        end = 0
        while self.running:
            time.sleep(_POLL)
            parts: list[np.ndarray] = []
            for _ in range(len(self.queue)):
                message = self.queue.popleft()
                rows = np.array(message["samples"], float)
                missed = message["sample"] - len(rows) - end
                if missed < 0 or rows.shape[1:] != (width,):  # from a run whose meta has not come
                    continue
                if missed > longest:
                    parts.clear()
                parts += [np.full((min(missed, longest), width), np.nan), rows]
                end = message["sample"]
            if parts:
                analysis.push(np.concatenate(parts), end)


class Receiver:
    """Message receiver. Keeps `state` for the latest run, and calls ``on_update`` on a change."""

    def __init__(self, subscriber: Subscriber, on_update: Callable[[], None]) -> None:
        self._subscriber, self._on_update = subscriber, on_update
        self._analyses: list[_AnalysisThread] = []
        self.state: RunState | None = None

    def follow(self, stopping: threading.Event) -> None:
        """Receive until ``stopping`` is set, then take what is left for at most a second."""
        deadline = None
        while deadline is None or time.monotonic() < deadline:
            try:
                if message := self._subscriber.receive(0.1):
                    self._take(message)
                elif stopping.is_set():
                    return
            except (UserError, KeyError, TypeError):
                pass  # Not an rtmon message: another program has the endpoint.
            if deadline is None and stopping.is_set():
                deadline = time.monotonic() + 1

    def _take(self, message: Json) -> None:
        if message["topic"] in ("eeg", "repaired"):
            for analysis in self._analyses:
                if analysis.topic == message["topic"] and analysis.wanted():
                    analysis.queue.append(message)
            return
        if message["topic"] != "meta":
            if self.state:
                self.state.add_message(message)
        elif self.state is None or message["run"] != self.state.meta["run"]:
            self._begin(RunState(message))
        self._on_update()

    def _begin(self, state: RunState) -> None:
        for analysis in self._analyses:
            analysis.running = False
        self._analyses = [
            _AnalysisThread(state, "the traces", _TRACES),
            _AnalysisThread(state, "the repaired traces", _REPAIRED_TRACES, "repaired"),
        ]
        if not state.meta["blinded"]:
            name = "the spectrum and the maps"
            self._analyses.append(
                _AnalysisThread(state, name, _MAPS, wanted=lambda: state.maps_wanted)
            )
            if any(model.get("scale") == "depth" for model in state.meta["models"].values()):
                self._analyses.append(_AnalysisThread(state, "the spectrogram", _SPECTROGRAM))
        self.state = state
