"""The dashboard's state of one run, in bounded memory."""

import threading
import time
from collections import deque
from itertools import islice
from typing import Any

import msgspec

from rtmon import Timeline

Json = dict[str, Any]

_STEP = 0.5  # seconds between the points of a time course
_LENGTHS = {"course": 14_400, "events": 2000, "notices": 500, "traces": 200, "spectrogram": 3600}
_WATCHED = 3.0  # seconds for which the maps go on after a page last asked for them
_FOR_PARTICIPANT = ("feedback", "quality", "prompt", "ended")


def _encoded(value: object) -> msgspec.Raw:
    return msgspec.Raw(msgspec.json.encode(value))


class RunState:
    """Run state: latest values (`set`) and bounded logs (`append`), each under a name.

    A page has no queue, only a count of what it has been sent. So a slow one costs no memory,
    and a new one gets the history.
    """

    def __init__(self, meta: Json) -> None:
        self.meta = meta
        self._lock = threading.Lock()
        self._counts: dict[str, int] = {}
        self._latest: dict[str, tuple[msgspec.Raw, float]] = {}
        self._logs: dict[str, deque[msgspec.Raw]] = {}
        self._plotted: dict[str, tuple[float, bool]] = {}
        self.quality: dict[str, str] = {}
        self.ended = False
        self._lost = {"gaps": 0, "samples": 0}
        self._sleep: list[list[float | None]] = []
        """The start and stop of each warning of sleep."""
        self._maps_until = 0.0
        self._timeline = Timeline(meta["settings"]["baseline"])
        self._show_timeline()

    @property
    def maps_wanted(self) -> bool:
        """Whether a page has its details open."""
        return time.monotonic() < self._maps_until

    def set(self, name: str, value: object) -> None:
        with self._lock:
            self._latest[name] = _encoded(value), time.monotonic()
            self._counts[name] = self._counts.get(name, 0) + 1

    def append(self, name: str, entry: object) -> None:
        with self._lock:
            if name not in self._logs:
                self._logs[name] = deque(maxlen=_LENGTHS[name.partition(".")[0]])
            self._logs[name].append(_encoded(entry))
            self._counts[name] = self._counts.get(name, 0) + 1

    def add_message(self, message: Json) -> None:
        """Store a message on any topic but `meta`, `eeg` and `repaired`."""
        topic = message["topic"]
        kind, _, model = topic.partition(".")
        if kind in ("estimate", "feedback", "quality"):
            self.set(topic, message)
        elif kind == "status":  # A log of their own, so that they cannot push out the markers.
            self.append("notices", message)
        elif kind in ("marker", "control") and message.get("command") != "marker":
            self.append("events", message)  # The command `marker` is published as a marker too.
            self._timeline.take(message)
            self._show_timeline()
        if kind == "estimate":
            bounds = [float(f"{bound:.3g}") for bound in message.get("interval") or ()]
            more = [bounds] if bounds else []
            self._add_point(f"course.estimate.{model}", message["time"], message["value"], *more)
        elif kind == "feedback":
            self._add_point("course.feedback", message["time"], message["level"], message["reward"])
        elif kind == "quality":
            self.quality = message["channels"]
            # A run with no model counts no baseline, but a model trained on it will need one.
            left = self._timeline.baselines[-1].left(message["time"])
            self.set("baseline_left", max(left, message["baseline_left"]))
        elif kind == "status":
            self._add_status(message)

    def updates(self, sent: dict[str, int], *, participant: bool, details: bool = True) -> Json:
        """The values and log entries newer than the counts in ``sent``, which this updates.

        The spectrum and the maps are computed only while an operator's page asks for ``details``.
        """
        if details and not participant:
            self._maps_until = time.monotonic() + _WATCHED
        latest, logs = {}, {}
        with self._lock:
            for name, count in self._counts.items():
                new = count - sent.get(name, 0)
                if not new or (participant and name not in _FOR_PARTICIPANT):
                    continue
                sent[name] = count
                if name in self._latest:
                    value, when = self._latest[name]
                    latest[name] = {"value": value, "age": time.monotonic() - when}
                else:
                    logs[name] = list(islice(reversed(self._logs[name]), new))[::-1]
        return {"latest": latest, "logs": logs} if latest or logs else {}

    def _show_timeline(self) -> None:
        timeline = self._timeline
        excerpts = len(timeline.excerpts), timeline.excerpts_done, timeline.excerpt_step
        shown = {
            "phases": [{"time": each.start, "text": each.name} for each in timeline.phases],
            "ratings": timeline.ratings.get("depth", []),
            "excerpts": dict(zip(("begun", "done", "step"), excerpts, strict=True)),
        }
        self.set("timeline", shown)

    def _add_point(self, name: str, when: float, value: float | None, *more: object) -> None:
        """Downsample a time course: keep one point a step, and the first null after a value."""
        last, had_value = self._plotted.get(name, (-_STEP, False))
        if when - last >= _STEP or (had_value and value is None):
            self._plotted[name] = when, value is not None
            self.append(name, [round(when, 3), value and float(f"{value:.4g}"), *more])

    def _add_status(self, status: Json) -> None:
        if status["lost"]:
            self._lost["gaps"] += 1
            self._lost["samples"] += status["lost"]
            self.set("lost", self._lost)
        if status["code"] == "prompt":
            self.set("prompt", status)
        elif status["code"] == "sleep":
            if status["level"] == "warning":
                self._sleep.append([status["time"], None])
            elif self._sleep:
                self._sleep[-1][1] = status["time"]
            self.set("sleep", self._sleep)
        elif status["code"] == "stopped":
            self.ended = True
            self.set("ended", status)
