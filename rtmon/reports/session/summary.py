"""The session summary behind a report, built message by message in bounded memory."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import PureWindowsPath
from statistics import median
from typing import Any

import msgspec
import numpy as np

from rtmon.outputs import messages
from rtmon.reports.session.estimates import EstimateSeries, Part
from rtmon.reports.session.running_stats import DecimatedSeries, Log, Moments
from rtmon.session.ratings import AGREEMENT
from rtmon.session.timeline import Periods, Timeline
from rtmon.stream import Chunk, Floats

STATES = (
    *("ok", "line", "repaired"),
    *("warm-up", "artefact", "noisy", "flat", "railed", "reference", "gap", "excluded"),
)
POOR = 0.8
"""A channel that is usable for less of the time than this is pointed out."""
FEWEST_SECONDS = 10.0
"""Seconds of clean signal below which a mean is not compared with anything."""

_USABLE = 3  # the first so many of STATES give values
_PLACES = {state: place for place, state in enumerate(STATES)}
_OTHER = _PLACES["artefact"]
_ONE_HOT = np.eye(len(STATES))
_MOST_SCALES = 16
_MOST_CHANGES = 200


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


@dataclass(frozen=True)
class ThresholdChange:
    """The operator fixed a rule's threshold at ``value``, or let it adapt to ``rate``."""

    time: float
    rule: str
    value: float | None
    rate: float | None


class SessionSummary:
    """A session summary. With ``conceal``, it holds only what a blinded screen showed."""

    def __init__(self, name: str, facts: Facts, timeline: Timeline, *, conceal: bool) -> None:
        self.name, self.facts, self.timeline, self.conceal = name, facts, timeline, conceal
        self.samples: Callable[[], Iterable[Chunk]] = list
        """Reads the signal, which only some reports draw."""
        self.restarts = len(timeline.baselines) - 1
        self.rated = AGREEMENT.spans(timeline.ratings.get("depth", []))
        """The span of each rating of depth."""
        self.hop: float = facts.settings["hop"]
        self.rules: dict[str, dict[str, Any]] = facts.protocol["rules"] if facts.protocol else {}
        self.repair = bool(facts.settings.get("repair") and facts.settings["reject"])
        self.started: datetime | None = None
        self.recomputed = False
        self.arm: str | None = None
        """real or sham, once revealed."""
        self.saved_baseline: bytes | None = None
        """A fingerprint of the baseline that the run was given."""
        self.baseline_levels: dict[str, float] = {}
        """What each model that is silent during the baseline would read there."""
        self.depth_model: str | None = None
        """The estimate to lead with, if the caller knows that this was a hypnosis session."""
        self.seconds, self.lost, self.missed = 0.0, 0, 0
        self.stopped = self.finished = self._needs_baseline = False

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
        for scale, ratings in list(timeline.ratings.items())[:_MOST_SCALES]:
            self.ratings[scale] = DecimatedSeries(self.hop)
            for rating in ratings:
                self.ratings[scale].add(*rating)
        self.logs = {kind: Log() for kind in ("marker", "rating", "command", "prompt")}
        self.statuses = {level: Log(folds=True) for level in ("error", "warning", "info")}
        self.commands: Counter[str] = Counter()
        self.threshold_changes: list[ThresholdChange] = []
        self.eyes, self.sleep = Periods(), Periods()
        """When those warnings stood. Each period is named by its warning."""
        self.muscle = DecimatedSeries(self.hop)
        self._next: Counter[str] = Counter()

    def take(self, message: messages.Message) -> None:
        self.seconds = max(self.seconds, message.time)
        self.missed += max(0, message.seq - self._next[message.topic])
        self._next[message.topic] = message.seq + 1
        match shown := messages.concealed(message) if self.conceal else message:
            case messages.QualityMessage():
                self._quality(shown)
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

    def baseline_spans(self) -> list[tuple[float, float]]:
        """When a baseline was being measured. A run with no z-score or model measures none."""
        spans = self.timeline.baseline_spans(self.seconds) if self._needs_baseline else []
        return [(c.start, min(c.end, stop)) for c, stop in spans if c.start < min(c.end, stop)]

    def model_of(self, rule: str) -> str | None:
        """The name of the model whose estimate a rule reads, if it reads one."""
        if (origin := self.rules[rule].get("estimate")) is None:
            return None
        stem = PureWindowsPath(origin.removesuffix(":quick")).stem
        return f"{stem}-quick" if origin.endswith(":quick") else stem

    def mean_estimate(
        self, model: str, baseline: int, part: Part, fewest: float = FEWEST_SECONDS
    ) -> float | None:
        """A model's mean in a part under one baseline, if that has ``fewest`` seconds of it."""
        series, hop = self.estimates.get(model), self.facts.models.get(model, {}).get("hop")
        moments = series.means.get((baseline, part)) if series else None
        return moments.mean if moments and moments.count * (hop or self.hop) >= fewest else None

    def last_baseline(self, model: str) -> int:
        """The last baseline that was put to use: by ``model`` if by any, or else by lasting."""
        spans = list(enumerate(self.timeline.baseline_spans(self.seconds)))
        used = [n for n, _ in spans if self.mean_estimate(model, n, ("after", 0)) is not None]
        lasted = [n for n, (clock, stop) in spans if clock.end + FEWEST_SECONDS <= stop]
        return max(used or lasted, default=self.restarts)

    def estimate_levels(self, model: str) -> tuple[float | None, float | None]:
        """A model's level in the `last_baseline`, and after it."""
        last = self.last_baseline(model)
        measured, after = (self.mean_estimate(model, last, (p, 0)) for p in ("baseline", "after"))
        if measured is None and after is not None:
            return self.baseline_levels.get(model), after
        return measured, after

    def _quality(self, message: messages.QualityMessage) -> None:
        states = message.channels
        places = [_PLACES.get(states.get(name, "gap"), _OTHER) for name in self.facts.channels]
        self.quality.add(message.time, _ONE_HOT.take(places, axis=0))
        self.muscle.add(message.time, message.muscle)
        self._needs_baseline |= message.baseline_left > 0

    def _features(self, message: messages.FeaturesMessage) -> None:
        if any(names[0] in message.values for names in self.bands.values()):
            known = (list(filter(None, map(message.values.get, n))) for n in self.bands.values())
            self.power.add(message.time, [median(values) if values else None for values in known])

    def _estimate(self, message: messages.EstimateMessage) -> None:
        name = message.topic.partition(".")[2]
        if name not in self.estimates:
            self.estimates[name] = EstimateSeries(message.evidence, self.hop)
        series, baseline = self.estimates[name], self.timeline.baseline_at(message.time)
        series.take(message)
        asleep = self.sleep.current and self.facts.models.get(name, {}).get("scale") == "depth"
        if message.value is not None and not asleep:
            for part in self._parts(message.time, baseline):
                series.means[baseline, part].add(message.value)
                if message.verdict and part == ("after", 0):
                    series.deeper[baseline].add(message.verdict == "deeper")

    def _parts(self, time: float, baseline: int) -> Iterator[Part]:
        """The parts that hold the window ending at ``time``. Only a rating's may hold a pause."""
        timeline, number = self.timeline, bisect_left(self.rated, time, key=lambda span: span.stop)
        while number < len(self.rated) and self.rated[number].start < time:
            yield "rating", number
            number += 1
        if timeline.pauses.at(time) is None:
            measuring = self._needs_baseline and not timeline.baselines[baseline].is_up(time)
            yield "baseline" if measuring else "after", 0
            for kind, periods in (("phase", timeline.phases), ("excerpt", timeline.excerpts)):
                if (index := periods.at(time)) is not None:
                    yield kind, index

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
        baseline = self.timeline.baseline_at(message.time)
        if last is None or (last.block, last.baseline) != (message.block, baseline):
            start = max(0.0, message.time - self.hop)
            last = Segment(message.state, message.block, start, start, baseline)
            self.segments.append(last)
        last.stop, last.left = message.time, message.left
        last.hops += 1
        last.clean += message.level is not None
        last.rewarded += message.reward
        for title, rule in message.rules.items():
            last.signals[title].add(rule.value)

    def _control(self, message: messages.ControlMessage) -> None:
        command, arguments = message.command, message.arguments
        self.commands[command] += 1
        if command == "threshold" and len(self.threshold_changes) < _MOST_CHANGES:
            rule = arguments.get("rule") or next(iter(self.rules), "")
            value, rate = arguments.get("value"), arguments.get("rate")
            self.threshold_changes.append(ThresholdChange(message.time, rule, value, rate))
        if command == "rating":
            rated = (f"{scale} {value:.3g}" for scale, value in arguments["values"].items())
            self.logs["rating"].add(message.time, ", ".join(rated))
        elif command != "marker":
            given = (f"{k} {v}" for k, v in arguments.items() if v is not None)
            self.logs["command"].add(message.time, ", ".join([command.replace("_", " "), *given]))

    def _status(self, message: messages.StatusMessage) -> None:
        self.lost += message.lost
        if (periods := {"eyes": self.eyes, "sleep": self.sleep}.get(message.code)) is not None:
            periods.end(message.time)
            if message.level == "warning":
                periods.begin(message.text, message.time)
        if message.code == "stopped":
            self.stopped = True
        elif message.code == "prompt":
            self.logs["prompt"].add(message.time, message.text)
        elif message.code != "zmq":
            self.statuses[message.level].add(message.time, message.text)
