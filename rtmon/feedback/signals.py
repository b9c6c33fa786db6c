"""Feedback signals: the value that each rule of a protocol is judged on."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rtmon.estimators.base import Estimate, Estimator
from rtmon.features.base import Feature
from rtmon.features.registry import Catalogue
from rtmon.feedback.protocol import Protocol, Rule
from rtmon.kernels.quality import USABLE_STATES
from rtmon.pipeline import Hop, Pipeline
from rtmon.preprocessing.context import Context
from rtmon.settings import Settings
from rtmon.stream import Floats, Notice

_STALE = 1.0  # seconds beyond two of its own hops after which a value no longer counts


@dataclass(frozen=True)
class Probe:
    """A rule's features as a model of the pipeline's, whose estimates are not published."""

    name: str
    rule: Rule

    def summary(self) -> dict[str, Any]:
        return {}

    def settings(self, run: Settings) -> Settings:
        return run.plain()

    def bind(self, context: Context, settings: Settings) -> Estimator:
        rule, catalogue = self.rule, Catalogue(context)
        assert rule.feature is not None
        choices = (rule.feature, *rule.substitutes)
        pattern = next((p for p in choices if next(catalogue.matches(p), None)), rule.feature)
        features = catalogue.select([pattern])
        if rule.z is not None:
            features = [feature._replace(scored=True, fold=False) for feature in features]
        reading = _Reading(self.name, features, rule.within)
        if pattern != rule.feature:
            text = f"In the protocol, {pattern} stands in for {rule.feature}."
            reading.notices.append(Notice("protocol", text, "info"))
        return reading


class _Reading(Estimator):
    published = False

    def __init__(self, name: str, features: list[Feature], within: float | None) -> None:
        super().__init__(name, "literature", features)
        self._within = within

    def estimate(self, values: Floats, time: float) -> Estimate:
        terms = values if self._within is None else np.abs(values) <= self._within
        return Estimate(value=float(terms.sum()) / len(terms), evidence=self.evidence)

    def describe(self) -> dict[str, Any]:
        return {}


def _key(number: int, rule: Rule) -> str:
    """The name of the model behind a rule. No file can have a probe's."""
    return f"rule/{number}" if rule.estimate is None else Path(rule.estimate).stem


def probes(protocol: Protocol) -> list[Probe]:
    rules = enumerate(protocol.rules)
    return [Probe(_key(number, rule), rule) for number, rule in rules if rule.estimate is None]


class Signals:
    """Keeps each rule's latest value from a pipeline that has the protocol's models and probes."""

    def __init__(self, protocol: Protocol, pipeline: Pipeline) -> None:
        self._keys = [_key(number, rule) for number, rule in enumerate(protocol.rules)]
        self._probes = [probe.name for probe in probes(protocol)]
        self.inputs = [pipeline.inputs_of(key) for key in self._keys]
        self._electrodes = sorted({name for inputs in self.inputs for name in inputs.electrodes})
        self._latest: dict[str, tuple[float, Estimate]] = {}

    def take(self, hop: Hop) -> None:
        """Note the hop's values, and remove from it those that are the protocol's alone."""
        for key in self._keys:
            if key in hop.estimates:
                self._latest[key] = hop.time, hop.estimates[key]
        for key in self._probes:
            hop.estimates.pop(key, None)

    def read(self, hop: Hop) -> list[float] | str:
        """Every rule's value at one of the run's own hops, or the reason for there being none."""
        values = []
        for key, inputs in zip(self._keys, self.inputs, strict=True):
            time, estimate = self._latest.get(key, (0.0, None))
            if estimate is None:
                return "warm-up"
            if estimate.value is None:
                return estimate.reason or "undefined"
            if hop.time - time > 2 * inputs.hop + _STALE:
                return "late"
            values.append(estimate.value)
        # A long or slow window may be sound although the person is moving now.
        quality = hop.quality
        for name in self._electrodes:
            if quality[name] not in USABLE_STATES:
                return f"{quality[name]}: {name}"
        return values
