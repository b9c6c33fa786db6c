"""The session summary behind a report, built message by message in bounded memory."""

from collections import Counter
from datetime import datetime
from pathlib import PureWindowsPath
from statistics import median
from typing import Any

import msgspec
import numpy as np

from rtmon.outputs import messages
from rtmon.reports.session.estimates import EstimateSeries
from rtmon.reports.session.running_stats import DecimatedSeries, Log, Moments
from rtmon.reports.session.timeline import Segment, ThresholdChange, Timeline
from rtmon.stream import Floats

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
        self.baseline_levels: dict[str, float] = {}
        """What each model that is silent during the baseline would read there."""
        self.depth_model: str | None = None
        """The estimate to lead with, if the caller knows that this was a hypnosis session."""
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
        self.statuses = {level: Log(folds=True) for level in ("error", "warning", "info")}
        self.commands: Counter[str] = Counter()
        self.threshold_changes: list[ThresholdChange] = []
        self.timeline = Timeline()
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
                self.timeline.mark(shown.time, shown.text)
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
        return self.timeline.eyes.spans(self.seconds)

    def model_of(self, rule: str) -> str | None:
        """The name of the model whose estimate a rule reads, if it reads one."""
        if (origin := self.rules[rule].get("estimate")) is None:
            return None
        stem = PureWindowsPath(origin.removesuffix(":quick")).stem
        return f"{stem}-quick" if origin.endswith(":quick") else stem

    def mean_estimate(self, model: str, moments: Moments | None) -> float | None:
        """The mean of some of a model's estimates, if they cover `FEWEST_SECONDS`."""
        hop = self.facts.models.get(model, {}).get("hop") or self.hop
        return moments.mean if moments and moments.count * hop >= FEWEST_SECONDS else None

    def estimate_levels(self, model: str) -> tuple[float | None, float | None]:
        """A model's level in the baseline and after it, for the last baseline that was used."""
        if (series := self.estimates.get(model)) is None:
            return None, None
        means = {n: self.mean_estimate(model, each) for n, each in series.after_baseline.items()}
        last = max((n for n, mean in means.items() if mean is not None), default=self.restarts)
        measured = self.mean_estimate(model, series.in_baseline.get(last))
        if measured is None and means.get(last) is not None:
            return self.baseline_levels.get(model), means[last]
        return measured, means.get(last)

    def _quality(self, message: messages.QualityMessage) -> None:
        states, baselines = message.channels, self.timeline.baselines
        places = [_PLACES.get(states.get(name, "gap"), _OTHER) for name in self.facts.channels]
        self.quality.add(message.time, _ONE_HOT.take(places, axis=0))
        if not message.baseline_left:
            baselines.end(message.time)
        elif not baselines.current:
            baselines.begin("baseline", message.time if baselines or self.restarts else 0.0)

    def _features(self, message: messages.FeaturesMessage) -> None:
        if any(names[0] in message.values for names in self.bands.values()):
            known = (list(filter(None, map(message.values.get, n))) for n in self.bands.values())
            self.power.add(message.time, [median(values) if values else None for values in known])

    def _estimate(self, message: messages.EstimateMessage) -> None:
        name = message.topic.partition(".")[2]
        if name not in self.estimates:
            self.estimates[name] = EstimateSeries(message.evidence, self.hop)
        series, timeline = self.estimates[name], self.timeline
        series.take(message)
        if message.value is not None and not timeline.pauses.current:
            means = series.in_baseline if timeline.baselines.current else series.after_baseline
            means[self.restarts].add(message.value)
            timeline.add_estimate(name, message.value)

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
        command, arguments = message.command, message.arguments
        self.commands[command] += 1
        self.restarts += command == "restart_baseline"
        if command == "pause" and not self.timeline.pauses.current:
            self.timeline.pauses.begin("pause", message.time)
        elif command == "resume":
            self.timeline.pauses.end(message.time)
        elif command == "threshold" and len(self.threshold_changes) < _MOST_CHANGES:
            rule = arguments.get("rule") or next(iter(self.rules), "")
            value, rate = arguments.get("value"), arguments.get("rate")
            self.threshold_changes.append(ThresholdChange(message.time, rule, value, rate))
        if command == "rating":
            self._rating(message.time, arguments["values"])
        elif command != "marker":
            given = (f"{k} {v}" for k, v in arguments.items() if v is not None)
            self.logs["command"].add(message.time, ", ".join([command.replace("_", " "), *given]))

    def _rating(self, time: float, values: dict[str, float]) -> None:
        for scale, value in values.items():
            if scale not in self.ratings and len(self.ratings) < _MOST_SCALES:
                self.ratings[scale] = DecimatedSeries(self.hop)
            if scale in self.ratings:
                self.ratings[scale].add(time, value)
        self.logs["rating"].add(time, ", ".join(f"{k} {v:.3g}" for k, v in values.items()))
        self.timeline.rate(time, values, {n: s.before(time) for n, s in self.estimates.items()})

    def _status(self, message: messages.StatusMessage) -> None:
        self.lost += message.lost
        if message.code == "eyes":
            self.timeline.eyes.end(message.time)
            if message.level == "warning":
                self.timeline.eyes.begin(message.text, message.time)
        if message.code == "stopped":
            self.stopped = True
        elif message.code == "prompt":
            self.logs["prompt"].add(message.time, message.text)
        elif message.code != "zmq":
            self.statuses[message.level].add(message.time, message.text)
