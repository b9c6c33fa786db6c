"""The interfaces of models, estimators and their estimates."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Protocol, runtime_checkable

import msgspec
import numpy as np

from rtmon.estimators.missing import ChannelUse, Tolerance
from rtmon.evidence import Evidence, Verdict
from rtmon.features.base import Feature
from rtmon.features.frame import Frame
from rtmon.kernels.quality import USABLE
from rtmon.preprocessing.context import Context
from rtmon.settings import Settings
from rtmon.stream import Floats, Notice


class Estimate(msgspec.Struct, frozen=True, kw_only=True):
    """A model's estimate for one window.

    ``value`` is in z units for an index and in the target's units for a regression. For a
    classifier it is the expected class value, or else the index of ``label``, the likeliest class.
    ``probabilities`` gives 0 to 1 for each class. ``evidence`` says how the model was validated.
    """

    value: float | None = None
    interval: tuple[float, float] | None = None
    """Where the true value lay for 80% of held-out data, if the model knows that."""
    label: str | None = None
    probabilities: dict[str, float] | None = None
    evidence: Evidence
    reason: str | None = None
    """Why ``value`` is None."""
    repaired: float = 0.0
    """The share of the window that repair changed, as a mean over the channels used."""
    missing: tuple[str, ...] = ()
    """The channels that it went on without, wholly or in some of their features."""
    change: float | None = None
    """``value`` less what the model reads at the baseline, if its inputs are set against that."""
    verdict: Verdict | None = None
    """A change of depth against the range that rest alone gives, if the model knows that."""


class Estimator(ABC):
    """An estimator: a model bound to one stream, with its state from hop to hop."""

    published = True

    def __init__(self, name: str, evidence: Evidence, features: Sequence[Feature]) -> None:
        self.name, self.evidence, self.features = name, evidence, features
        self.notices: list[Notice] = []
        self.tolerance = Tolerance(len(features))
        """By default it needs every feature."""
        self._use = ChannelUse(features)
        self._scored = np.flatnonzero([feature.scored for feature in features])

    def update(self, frame: Frame, places: np.ndarray, time: float) -> Estimate:
        """Estimate from the values at ``places``, unless too many of them are null."""
        values = frame.values.take(places)
        channels, missing = self._use.channels, None
        if (null := np.isnan(values)).any():
            # Features that need no baseline must not answer alone while it is being measured.
            if frame.after_baseline or not self._scored.size or not null[self._scored].all():
                missing = self._use.missing(null, self.tolerance, frame.states)
            if missing is None:
                return Estimate(evidence=self.evidence, reason=frame.reason(places[null]))
        if (averaged := self._use.averaged).size and frame.states.max() > USABLE:
            missing = sorted(
                {*(missing or ()), *averaged[frame.states[averaged] > USABLE].tolist()}
            )
            if len(missing) > self.tolerance.most_channels:
                return Estimate(evidence=self.evidence, reason=frame.reason(places))
        if missing:
            channels = channels[frame.states[channels] <= USABLE]
        estimate = self.estimate(values, time)
        shares = (frame.repaired.take(channels) if channels.size else frame.repaired).tolist()
        if not (missing or any(shares)):
            return estimate
        names = tuple(frame.channels[channel] for channel in missing or ())
        return msgspec.structs.replace(estimate, repaired=sum(shares) / len(shares), missing=names)

    @abstractmethod
    def estimate(self, values: Floats, time: float) -> Estimate:
        """``values`` has a number for each of ``features``, for the window ending at ``time``.

        Some are NaN only if ``tolerance`` allows it.
        """

    def electrodes(self, context: Context) -> tuple[str, ...]:
        """Those that its features come from, in the stream's order."""
        if sources := context.effective.sources:
            return sources.channels
        own = {channel for feature in self.features for channel in feature.channels}
        return tuple(context.channels[channel] for channel in sorted(own))

    def reset(self) -> None:  # noqa: B027 - an estimator without a memory has nothing to forget
        """Forget earlier windows."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """What a subscriber should know, as JSON types."""


@runtime_checkable
class Model(Protocol):
    """An index or a trained model. It holds no state, and can serve many pipelines."""

    @property
    def name(self) -> str: ...

    def summary(self) -> dict[str, Any]:
        """What the model is, as JSON types."""

    def settings(self, run: Settings) -> Settings:
        """The run's settings, with whatever this model fixes put in their place."""

    def bind(self, context: Context, settings: Settings) -> Estimator:
        """Find the model's features, or refuse a stream that cannot give them."""
