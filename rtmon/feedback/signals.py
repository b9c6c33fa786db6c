"""Feedback signals: the value that each rule of a protocol is judged on."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rtmon.estimators.base import Estimate, Estimator, Model
from rtmon.estimators.loading import load_model
from rtmon.features.base import Feature
from rtmon.features.frame import Frame
from rtmon.features.registry import Catalogue
from rtmon.feedback.average import MatchedMean
from rtmon.feedback.electrodes import choose_pattern, plain_title, stand_in
from rtmon.feedback.protocol import Protocol, Rule
from rtmon.kernels.quality import ARTEFACT, NOISY, USABLE, USABLE_STATES
from rtmon.pipeline import Hop, Pipeline
from rtmon.preprocessing.context import Context
from rtmon.settings import Settings
from rtmon.stream import Floats

_STALE = 1.0  # seconds beyond two of its own hops after which a value no longer counts
_DISTURBANCE = 10.0  # seconds of artefact after which an inhibit takes the electrode to be dead


@dataclass(frozen=True)
class Probe:
    """A rule's signal as a model of the pipeline's, whose estimates are not published.

    An ``inhibit`` gets the unrepaired signal, since repair removes what it looks for.
    """

    name: str
    rule: Rule
    inhibit: bool = False
    model: Model | None = None
    """The model that the rule names, if it has no features."""

    def summary(self) -> dict[str, Any]:
        return {}

    def settings(self, run: Settings) -> Settings:
        run = run.unrepaired() if self.inhibit else run
        return self.model.settings(run) if self.model else run.plain()

    def bind(self, context: Context, settings: Settings) -> Estimator:
        if self.model:
            estimator = self.model.bind(context, settings)
            estimator.name, estimator.published, estimator.notices = self.name, False, []
            return estimator
        rule, catalogue = self.rule, Catalogue(context)
        pattern = choose_pattern(rule, catalogue)
        features = catalogue.select([pattern])
        if rule.z is not None:
            features = [feature._replace(scored=True, fold=False) for feature in features]
        return _Reading(self, pattern, features, settings)


class _Reading(Estimator):
    """A rule's value, from those of its features that are left."""

    published = False

    def __init__(
        self, probe: Probe, pattern: str, features: list[Feature], settings: Settings
    ) -> None:
        super().__init__(probe.name, "literature", features)
        self.pattern = pattern
        self._within, self._inhibit = probe.rule.within, probe.inhibit
        self._hop, self._dropping = settings.hop, settings.drop_dead and len(features) > 1
        self._channels = sorted({channel for feature in features for channel in feature.channels})
        self._disturbed_for = np.zeros(len(self._channels))
        self.reset()

    def reset(self) -> None:
        self._mean = MatchedMean(len(self.features), hop=self._hop)

    def update(self, frame: Frame, places: np.ndarray, time: float) -> Estimate:
        values = frame.values.take(places)
        nulls = np.isnan(values)
        held = self._inhibit and self._is_disturbed(frame)
        if nulls.any() and (held or not self._dropping):
            return Estimate(evidence=self.evidence, reason=frame.reason(places[nulls]))
        if nulls.all():  # A dead channel is not the reason if the others wait for their baseline.
            sound = [(frame.states[list(f.channels)] <= USABLE).all() for f in self.features]
            reason = frame.reason(places[sound] if any(sound) else places)
            return Estimate(evidence=self.evidence, reason=reason)
        missing: tuple[str, ...] = ()
        if nulls.any():
            used = {c for i in np.flatnonzero(~nulls).tolist() for c in self.features[i].channels}
            missing = tuple(frame.channels[c] for c in self._channels if c not in used)
        if self._dropping and self._within is None:
            value: float | None = self._mean.update(values)
        else:
            value = self.estimate(values[~nulls], time).value
        return Estimate(value=value, evidence=self.evidence, missing=missing)

    def estimate(self, values: Floats, time: float) -> Estimate:
        terms = values if self._within is None else np.abs(values) <= self._within
        return Estimate(value=float(terms.sum()) / len(terms), evidence=self.evidence)

    def describe(self) -> dict[str, Any]:
        return {}

    def _is_disturbed(self, frame: Frame) -> bool:
        """Whether a channel has a fresh artefact, which an inhibit must not overlook."""
        states = frame.states[self._channels]
        disturbed = (states == ARTEFACT) | (states == NOISY)
        self._disturbed_for = (self._disturbed_for + self._hop) * disturbed
        return bool((disturbed & (self._disturbed_for < _DISTURBANCE)).any())


class RuleFacts(NamedTuple):
    """What a rule reads on one headset, for the operator."""

    title: str
    channels: tuple[str, ...]
    stand_in: str | None


def rule_facts(rule: Rule, estimator: Estimator, context: Context) -> RuleFacts:
    """``estimator`` is the rule's probe or model, bound to ``context``."""
    channels, sentence = estimator.electrodes(context), None
    if isinstance(estimator, _Reading):
        sentence = stand_in(rule, estimator.pattern, channels, context.electrodes)
    return RuleFacts(plain_title(rule, estimator.features, channels), channels, sentence)


def _keys(protocol: Protocol) -> list[str]:
    """The name of the model behind each rule. No file can have a probe's."""
    return [
        load_model(rule.estimate).name
        if rule.estimate is not None and number < len(protocol.rewards)
        else f"rule/{number}"
        for number, rule in enumerate(protocol.rules)
    ]


def probes(protocol: Protocol) -> list[Probe]:
    """One for each rule, but for a reward rule that reads a published model."""
    found = []
    for number, (key, rule) in enumerate(zip(_keys(protocol), protocol.rules, strict=True)):
        inhibit = number >= len(protocol.rewards)
        if rule.estimate is None:
            found.append(Probe(key, rule, inhibit))
        elif inhibit:
            found.append(Probe(key, rule, inhibit, load_model(rule.estimate)))
    return found


class Signals:
    """Keeps each rule's latest value from a pipeline that has the protocol's models and probes."""

    def __init__(self, protocol: Protocol, pipeline: Pipeline) -> None:
        self.keys = _keys(protocol)
        self._probes = [key for key in self.keys if key.startswith("rule/")]
        self.inputs = [pipeline.inputs_of(key) for key in self.keys]
        self.facts = [
            rule_facts(rule, estimator, spec.context)
            for rule, (estimator, spec) in zip(
                protocol.rules, map(pipeline.bound, self.keys), strict=True
            )
        ]
        # These judge their own window. The hop's quality describes the repaired signal.
        self._unrepaired = {
            key
            for key, rule in list(zip(self.keys, protocol.rules, strict=True))[
                len(protocol.rewards) :
            ]
            if rule.feature is not None and pipeline.settings.preprocessing().repair
        }
        self._latest: dict[str, tuple[float, Estimate]] = {}

    def take(self, hop: Hop) -> None:
        """Note the hop's values, and remove from it those that are the protocol's alone."""
        for key in self.keys:
            if key in hop.estimates:
                self._latest[key] = hop.time, hop.estimates[key]
        for key in self._probes:
            hop.estimates.pop(key, None)

    def read(self, hop: Hop, count: int | None = None) -> list[float] | str:
        """The values of all rules, or of the first ``count``, or else why there are none."""
        values, used = [], set()
        for key, inputs in zip(self.keys[:count], self.inputs, strict=False):
            time, estimate = self._latest.get(key, (0.0, None))
            if estimate is None:
                return "warm-up"
            if estimate.value is None:
                return estimate.reason or "undefined"
            if hop.time - time > 2 * inputs.hop + _STALE:
                return "late"
            values.append(estimate.value)
            if key not in self._unrepaired or time < hop.time:
                used |= set(inputs.electrodes).difference(estimate.missing)
        # A long or slow window may be sound although the person is moving now.
        quality = hop.quality
        for name in sorted(used):
            if quality[name] not in USABLE_STATES:
                return f"{quality[name]}: {name}"
        return values
