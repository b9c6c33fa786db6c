"""The features of one lane, per-hop or whole-window, and their z-scores."""

from collections.abc import Sequence

import numpy as np

from rtmon.features.base import Feature
from rtmon.features.spectral.envelope import is_envelope
from rtmon.kernels.zscores import IDENTITY, stabilise
from rtmon.normalisation.zscores import FixedBaseline, RollingBaseline, windows_needed
from rtmon.preprocessing.context import Context
from rtmon.settings import Settings
from rtmon.stream import Floats


class FeatureGroup:
    """Owns a stretch of a chain's values, from ``offset``: each computer's, then the z-scores."""

    def __init__(
        self, wanted: Sequence[Feature], offset: int, context: Context, settings: Settings
    ) -> None:
        self.groups: list[tuple[type, list[Feature], slice]] = []
        """Each computer, its features and where their values go."""
        self.features: list[Feature] = []
        by_computer: dict[type, list[Feature]] = {}
        for feature in dict.fromkeys(feature.plain for feature in wanted):
            by_computer.setdefault(feature.family.computer, []).append(feature)
        for computer, features in by_computer.items():
            first = offset + len(self.features)
            self.groups.append((computer, features, slice(first, first + len(features))))
            self.features += features

        place = {feature: offset + i for i, feature in enumerate(self.features)}
        self.scored = [feature for feature in dict.fromkeys(wanted) if feature.scored]
        self._picks = np.array([place[f.plain] for f in self.scored], np.int64)
        self._transforms = np.array(
            [IDENTITY if f.fold else f.family.transform for f in self.scored], np.int64
        )
        self._envelopes = np.flatnonzero([is_envelope(f) for f in self.scored])
        self._scores = slice(offset + len(place), offset + len(place) + len(self.scored))
        self.features += self.scored

        self._settings = settings
        self._needed = windows_needed(
            baseline=settings.baseline,
            window=context.preprocessing.window,
            hop=settings.hop,
            settle=context.settle,
        )
        self.baseline = self.new_baseline()

    def new_baseline(self) -> FixedBaseline | RollingBaseline:
        settings, folds = self._settings, np.array([f.fold for f in self.scored], np.bool_)
        if settings.baseline_mode == "rolling":
            return RollingBaseline(folds, self._needed, round(settings.baseline / settings.hop))
        return FixedBaseline(folds, self._needed)

    def score(self, values: Floats, *, time_is_up: bool, provisional: bool = False) -> None:
        """Fill in this lane's z-scores among a chain's ``values``.

        Envelopes whose filters are ``provisional`` are neither scored nor learnt from.
        """
        if self.scored:
            scores = values[self._scores]
            stabilise(values, self._picks, self._transforms, scores)
            if provisional:
                scores[self._envelopes] = np.nan
            self.baseline.score(scores, time_is_up=time_is_up)
