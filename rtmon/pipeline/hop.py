"""A hop: the pipeline's result for one window."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from rtmon.estimators.base import Estimate, Estimator
from rtmon.features.base import Feature
from rtmon.features.frame import Frame
from rtmon.kernels.quality import STATES
from rtmon.pipeline.extractor import FeatureExtractor
from rtmon.stream import Floats

if TYPE_CHECKING:
    from rtmon.feedback.session import Feedback


@dataclass(slots=True, eq=False)
class Hop:
    """The features, channel quality and estimates of one window."""

    sample: int
    """Samples from the stream's start to the window's end."""
    time: float
    """The same in seconds."""
    names: tuple[str, ...]
    values: Floats
    """One for each of ``names``; NaN where there is none, and then `reasons` says why."""
    estimates: dict[str, Estimate]
    """By model name."""
    _frame: Frame = field(repr=False)
    _places: np.ndarray = field(repr=False)
    _judged: Frame | None = field(repr=False)
    marker: str | None = None
    """The marker that the window is locked to, if it is."""
    feedback: "Feedback | None" = None
    """In a `Monitor` with a protocol; None for a late result of the worker."""
    _concealed: bool = field(default=False, repr=False)

    @property
    def features(self) -> dict[str, float | None]:
        """The values by name, with None for a null."""
        pairs = zip(self.names, self.values.tolist(), strict=True)
        return {name: value if value == value else None for name, value in pairs}

    @property
    def reasons(self) -> dict[str, str]:
        """Why each null feature is null."""
        if self._concealed:
            return dict.fromkeys(self.names, "concealed")
        frame, known, reasons = self._frame, {}, {}
        nulls = np.flatnonzero(np.isnan(self.values))
        for i, place in zip(nulls.tolist(), self._places[nulls].tolist(), strict=True):
            feature = frame.features[place]
            key = (
                feature
                if frame.notes or frame.repaired.any()
                else (feature.channels, feature.scored)
            )
            if key not in known:
                known[key] = frame.reason([place])
            reasons[self.names[i]] = known[key]
        return reasons

    @property
    def has_quality(self) -> bool:
        return self._judged is not None

    @property
    def quality(self) -> dict[str, str]:
        """Each channel's state. Empty for a result of the worker, or off the run's own hops."""
        if (frame := self._judged) is None:
            return {}
        return {c: STATES[s] for c, s in zip(frame.channels, frame.states.tolist(), strict=True)}

    @property
    def repaired(self) -> dict[str, float]:
        """The share of the window that repair changed, for each channel where it changed any."""
        if (frame := self._judged) is None:
            return {}
        shares = zip(frame.channels, frame.repaired.tolist(), strict=True)
        return {channel: share for channel, share in shares if share}

    def _join(self, other: "Hop") -> None:
        """Take in what another windower found at the same sample."""
        self.estimates |= other.estimates
        if other.names:
            self.names, self.values = other.names, other.values
            self._frame, self._places = other._frame, other._places


def merged(hops: Sequence[Hop]) -> list[Hop]:
    """``hops`` in order, with the sliding windows that end on one sample merged into one hop."""
    by_sample: dict[int, Hop] = {}
    locked = []
    for hop in hops:
        if hop.marker is not None:
            locked.append(hop)
        elif (first := by_sample.setdefault(hop.sample, hop)) is not hop:
            first._join(hop)
    return sorted([*by_sample.values(), *locked], key=lambda hop: hop.sample)


class Readout:
    """Makes a `Hop` of some of an extractor's features and estimators."""

    def __init__(
        self,
        extractor: FeatureExtractor,
        features: Sequence[Feature],
        estimators: Sequence[Estimator],
        *,
        quality: bool = False,
    ) -> None:
        def places(wanted: Sequence[Feature]) -> np.ndarray:
            return np.array([extractor.places[feature] for feature in wanted], np.int64)

        self._names = tuple(feature.name for feature in features)
        self._places = places(features)
        self._estimators = [(estimator, places(estimator.features)) for estimator in estimators]
        self._rate, self._quality = extractor.context.rate, quality
        self.is_empty = not (features or estimators or quality)

    def __call__(self, frame: Frame) -> Hop:
        time, estimates = frame.end / self._rate, {}
        for estimator, places in self._estimators:
            estimates[estimator.name] = estimator.update(frame, places, time)
        values, judged = frame.values.take(self._places), frame if self._quality else None
        return Hop(frame.end, time, self._names, values, estimates, frame, self._places, judged)
