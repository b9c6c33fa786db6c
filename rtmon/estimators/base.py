"""The interfaces of models, estimators and their estimates."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Literal, Protocol

import msgspec
import numpy as np

from rtmon.features.base import Feature
from rtmon.features.frame import Frame
from rtmon.preprocessing.context import Context
from rtmon.settings import Settings
from rtmon.stream import Floats, Notice

Evidence = Literal["validated", "not-above-chance", "simulated", "literature"]

EVIDENCE_IN_WORDS: dict[Evidence, str] = {
    "validated": "above chance on held-out people or trials",
    "not-above-chance": "not shown to be better than guessing",
    "simulated": "fitted on simulated EEG; says nothing about brains",
    "literature": "a published method that nothing here has validated",
}


class Estimate(msgspec.Struct, frozen=True, kw_only=True):
    """A model's estimate for one window.

    ``value`` is in z units for an index and in the target's units for a regression. For a
    classifier it is the expected class value, or else the index of ``label``, the likeliest class.
    ``probabilities`` gives 0 to 1 for each class. ``evidence`` says how the model was validated.
    """

    value: float | None = None
    label: str | None = None
    probabilities: dict[str, float] | None = None
    evidence: Evidence
    reason: str | None = None
    """Why ``value`` is None."""


class Estimator(ABC):
    """An estimator: a model bound to one stream, with its state from hop to hop."""

    published = True

    def __init__(self, name: str, evidence: Evidence, features: Sequence[Feature]) -> None:
        self.name, self.evidence, self.features = name, evidence, features
        self.notices: list[Notice] = []

    def update(self, frame: Frame, places: np.ndarray, time: float) -> Estimate:
        """Estimate from the values at ``places``, unless one of them is null."""
        values = frame.values.take(places)
        if (missing := np.isnan(values)).any():
            return Estimate(evidence=self.evidence, reason=frame.reason(places[missing]))
        return self.estimate(values, time)

    @abstractmethod
    def estimate(self, values: Floats, time: float) -> Estimate:
        """``values`` has a number for each of ``features``, for the window ending at ``time``."""

    def reset(self) -> None:  # noqa: B027 - an estimator without a memory has nothing to forget
        """Forget earlier windows."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """What a subscriber should know, as JSON types."""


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
