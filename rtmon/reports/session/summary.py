"""The session summary behind a report, built message by message in bounded memory."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from statistics import median
from typing import Any

import msgspec
import numpy as np

from rtmon.estimators.base import Evidence
from rtmon.outputs import messages
from rtmon.reports.session.running_stats import DecimatedSeries, Log, Moments
from rtmon.stream import Floats

STATES = (
    *("ok", "line", "repaired"),
    *("warm-up", "artefact", "noisy", "flat", "railed", "reference", "gap", "excluded"),
)
POOR = 0.8
"""A channel that is usable for less of the time than this is pointed out."""

_USABLE = 3  # the first so many of STATES give values
_PLACES = {state: place for place, state in enumerate(STATES)}
_OTHER = _PLACES["artefact"]
_ONE_HOT = np.eye(len(STATES))
_MOST_SCALES = 16
_MOST_SPANS = 200


class Facts(msgspec.Struct):
    """Session metadata: the part of `meta` that every release has written."""

    rtmon: str
    source: str
    device: str | None
    simulated: bool
    channels: tuple[str, ...]
    rate: float
    settings: dict[str, Any]
    bands: dict[str, tuple[float, float]]
    features: tuple[str, ...]
    models: dict[str, dict[str, Any]]
    protocol: dict[str, Any] | None = None
    blinded: bool = False


@dataclass
class Segment:
    """A block of the protocol, or as much of one as ran under one baseline."""

    kind: str
    block: int
    start: float
    stop: float
    baseline: int
    """How often the baseline had been restarted."""
    hops: int = 0
    """Not counting pauses."""
    clean: int = 0
    rewarded: int = 0
    left: float = 0.0
    signals: defaultdict[str, Moments] = field(default_factory=lambda: defaultdict(Moments))


@dataclass
class EstimateSeries:
    """The time series of one model's estimates."""

    evidence: Evidence
    values: DecimatedSeries
    intervals: DecimatedSeries
    """The two ends of each estimate's 80% interval, if the model gives one."""
    count: int = 0
    nulls: Counter[str] = field(default_factory=Counter)
    repaired: Moments = field(default_factory=Moments)
    """The repaired share of the input, over the estimates that have a value."""
    missing: Counter[str] = field(default_factory=Counter)
    """How many of those went without each channel."""


@dataclass
class EyesSpan:
    """A time for which the run warned that the eyes were in another state than in the baseline."""

    text: str
    start: float
    stop: float | None = None
    """None if the warning stood at the end."""


class SessionSummary:
    """A session summary. With ``conceal``, it holds only what a blinded screen showed."""

    def __init__(self, name: str, facts: Facts, *, conceal: bool) -> None:
        self.name, self.facts, self.conceal = name, facts, conceal
        self.hop: float = facts.settings["hop"]
        self.rules: dict[str, dict[str, Any]] = facts.protocol["rules"] if facts.protocol else {}
        self.repair = bool(facts.settings.get("repair") and facts.settings["reject"])
        self.started: datetime | None = None
        self.recomputed = False
        self.arm: str | None = None
        """real or sham, once revealed."""
        self.saved_baseline: bytes | None = None
        """A fingerprint of the baseline that the run was given."""
        self.seconds, self.lost, self.missed, self.restarts = 0.0, 0, 0, 0
        self.stopped = self.finished = False

        self.quality = DecimatedSeries(self.hop, len(facts.channels), len(STATES))
        self.estimates: dict[str, EstimateSeries] = {}
        named = set(facts.features)
        powers = {b: [f"power.{b}.{name}" for name in facts.channels] for b in facts.bands}
        self.bands = {band: names for band, names in powers.items() if named.issuperset(names)}
        self.power = DecimatedSeries(self.hop, len(self.bands))
        self.signals = {title: DecimatedSeries(self.hop, 2) for title in self.rules}
        """Each rule's value and, in training, its threshold."""
        self.reward = DecimatedSeries(self.hop)
        self.segments: list[Segment] = []
        self.ratings: dict[str, DecimatedSeries] = {}
        self.logs = {kind: Log() for kind in ("marker", "rating", "command", "prompt")}
        self.statuses = {level: Log() for level in ("error", "warning", "info")}
        self.commands: Counter[str] = Counter()
        self.eyes: list[EyesSpan] = []
        self._next: Counter[str] = Counter()

    def take(self, message: messages.Message) -> None:
        self.seconds = max(self.seconds, message.time)
        self.missed += max(0, message.seq - self._next[message.topic])
        self._next[message.topic] = message.seq + 1
        match shown := messages.concealed(message) if self.conceal else message:
            case messages.QualityMessage(channels=states):
                places = [_PLACES.get(states.get(n, "gap"), _OTHER) for n in self.facts.channels]
                self.quality.add(shown.time, _ONE_HOT[places])
            case messages.FeaturesMessage():
                self._features(shown)
            case messages.EstimateMessage():
                self._estimate(shown)
            case messages.FeedbackMessage():
                self._feedback(shown)
            case messages.ControlMessage():
                self._control(shown)
            case messages.MarkerMessage():
                self.logs["marker"].add(shown.time, shown.text)
            case messages.StatusMessage():
                self._status(shown)

    def shares(self) -> Floats:
        """(channels, `STATES`): the share of the windows, leaving out the warm-up."""
        counts = self.quality.totals()
        counts[:, _PLACES["warm-up"]] = 0
        judged = counts.sum(axis=1, keepdims=True)
        return counts / np.where(judged, judged, np.nan)

    def usable(self) -> Floats:
        """Each channel's share of the windows that gave values."""
        return self.shares()[:, :_USABLE].sum(axis=1)

    def repaired(self) -> Floats:
        """Each channel's share of the windows that gave values after a repair."""
        return self.shares()[:, _PLACES["repaired"]]

    @property
    def training(self) -> list[Segment]:
        return [segment for segment in self.segments if segment.kind == "training"]

    def eyes_spans(self) -> list[tuple[float, float]]:
        """The start and the end of each warning about the eyes, in seconds."""
        return [(s.start, self.seconds if s.stop is None else s.stop) for s in self.eyes]

    def _features(self, message: messages.FeaturesMessage) -> None:
        if any(names[0] in message.values for names in self.bands.values()):
            known = (list(filter(None, map(message.values.get, n))) for n in self.bands.values())
            self.power.add(message.time, [median(values) if values else None for values in known])

    def _estimate(self, message: messages.EstimateMessage) -> None:
        name = message.topic.partition(".")[2]
        if name not in self.estimates:
            values, intervals = DecimatedSeries(self.hop), DecimatedSeries(self.hop, 2)
            self.estimates[name] = EstimateSeries(message.evidence, values, intervals)
        course = self.estimates[name]
        course.count += 1
        course.values.add(message.time, message.value)
        course.intervals.add(message.time, message.interval)
        if message.value is None:
            course.nulls[(message.reason or "undefined").partition(":")[0]] += 1
        else:
            course.repaired.add(message.repaired)
            course.missing.update(message.missing)

    def _feedback(self, message: messages.FeedbackMessage) -> None:
        training = message.state == "training"
        for title, course in self.signals.items():
            rule = message.rules.get(title)
            limit = rule.threshold if rule and training else None
            course.add(message.time, [rule.value if rule else None, limit])
        self.reward.add(message.time, None if message.level is None else message.reward)
        self.finished |= message.state == "done"
        if message.state in ("paused", "done"):
            return
        last = self.segments[-1] if self.segments else None
        if last is None or (last.block, last.baseline) != (message.block, self.restarts):
            start = max(0.0, message.time - self.hop)
            last = Segment(message.state, message.block, start, start, self.restarts)
            self.segments.append(last)
        last.stop, last.left = message.time, message.left
        last.hops += 1
        last.clean += message.level is not None
        last.rewarded += message.reward
        for title, rule in message.rules.items():
            last.signals[title].add(rule.value)

    def _control(self, message: messages.ControlMessage) -> None:
        self.commands[message.command] += 1
        self.restarts += message.command == "restart_baseline"
        if message.command == "rating":
            values = message.arguments["values"]
            for scale, value in values.items():
                if scale not in self.ratings and len(self.ratings) < _MOST_SCALES:
                    self.ratings[scale] = DecimatedSeries(self.hop)
                if scale in self.ratings:
                    self.ratings[scale].add(message.time, value)
            text = ", ".join(f"{scale} {value:.3g}" for scale, value in values.items())
            self.logs["rating"].add(message.time, text)
        elif message.command != "marker":
            given = (f"{k} {v}" for k, v in message.arguments.items() if v is not None)
            text = ", ".join([message.command.replace("_", " "), *given])
            self.logs["command"].add(message.time, text)

    def _status(self, message: messages.StatusMessage) -> None:
        self.lost += message.lost
        if message.code == "eyes":
            if self.eyes and self.eyes[-1].stop is None:
                self.eyes[-1].stop = message.time
            if message.level == "warning" and len(self.eyes) < _MOST_SPANS:
                self.eyes.append(EyesSpan(message.text, message.time))
        if message.code == "stopped":
            self.stopped = True
        elif message.code == "prompt":
            self.logs["prompt"].add(message.time, message.text)
        elif message.code != "zmq":
            self.statuses[message.level].add(message.time, message.text)
