"""The feature values of one window, and the reason for each null."""

from collections.abc import Mapping, Sequence

import numpy as np
from msgspec import Struct

from rtmon.features.base import Feature
from rtmon.kernels.quality import GAP, REASONS, REPAIRED, UNFITTED, USABLE, WARM_UP
from rtmon.stream import Floats


class Frame(Struct, eq=False):
    """A feature extractor's values for the window of samples ``start`` to ``end``."""

    features: Sequence[Feature]
    places: Mapping[Feature, int]
    """Each feature's index."""
    channels: Sequence[str]
    start: int
    end: int
    states: np.ndarray
    """Each channel's index into `REASONS`."""
    repaired: Floats
    """The share of each channel's samples that repair changed."""
    values: Floats
    after_baseline: bool
    notes: dict[str, str] | None = None
    """Why a value on usable channels is null, by the name of the unscored feature."""

    def reason(self, indices: Sequence[int] | np.ndarray) -> str:
        """Why the values at ``indices`` are null: ``cause`` or ``cause: where``."""
        features = [self.features[i] for i in indices]
        channels = sorted({channel for feature in features for channel in feature.channels})
        if not channels and self.states.min() > USABLE:
            channels = list(range(len(self.states)))
        if faults := [self.states[c] for c in channels if self.states[c] > USABLE]:
            fault = min(faults)
            if fault in (WARM_UP, GAP, UNFITTED) and (self.states == fault).all():
                return REASONS[fault]
            where = ", ".join(self.channels[c] for c in channels if self.states[c] == fault)
            return f"{REASONS[fault]}: {where}"
        notes = self.notes or {}
        for feature in features:
            if note := notes.get(feature.plain.name):
                return note
        if any(self._too_little_clean(feature) for feature in features):
            names = (self.channels[c] for c in channels if self.states[c] == REPAIRED)
            return f"artefact: {', '.join(names)}"
        return "baseline" if all(feature.scored for feature in features) else "undefined"

    def _too_little_clean(self, feature: Feature) -> bool:
        """Whether a feature is null itself, not for want of a baseline, on a repaired channel."""
        repaired = any(self.states[channel] == REPAIRED for channel in feature.channels)
        return repaired and bool(np.isnan(self.values[self.places[feature.plain]]))
