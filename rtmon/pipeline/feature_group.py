"""A feature group: the per-hop or the whole-window features, with their z-scores."""

from collections.abc import Sequence
from copy import copy
from functools import partial

import numpy as np

from rtmon.features.base import Feature, by_computer
from rtmon.features.spectral.envelope import is_envelope
from rtmon.kernels.zscores import IDENTITY, stabilise
from rtmon.normalisation.zscores import FixedBaseline, RollingBaseline, windows_needed
from rtmon.preprocessing.context import Context
from rtmon.settings import Settings
from rtmon.stream import Floats


class FeatureGroup:
    """Features whose values lie together in a frame, from ``offset`` on; z-scores come last."""

    def __init__(
        self, wanted: Sequence[Feature], offset: int, context: Context, settings: Settings
    ) -> None:
        self.parts, place = by_computer((feature.plain for feature in wanted), offset)
        self.features = list(place)
        self.scored = [feature for feature in dict.fromkeys(wanted) if feature.scored]
        self._picks = np.array([place[f.plain] for f in self.scored], np.int64)
        self._transforms = np.array(
            [IDENTITY if f.fold else f.family.transform for f in self.scored], np.int64
        )
        self._envelopes = np.flatnonzero([is_envelope(f) for f in self.scored])
        self._scores = slice(offset + len(place), offset + len(place) + len(self.scored))
        self.features += self.scored

        self._settings = settings
        needed = partial(
            windows_needed,
            baseline=settings.baseline,
            window=context.preprocessing.window,
            hop=settings.hop,
            settle=context.settle,
        )
        self._needed = np.array([needed(fold=f.fold) for f in self.scored], np.int64)
        self._unsettled = settings.settling * settings.baseline / settings.hop
        self._begin_baseline()

    def _begin_baseline(self) -> None:
        settings, folds = self._settings, np.array([f.fold for f in self.scored], np.bool_)
        self.baseline: FixedBaseline | RollingBaseline = (
            RollingBaseline(folds, self._needed, round(settings.baseline / settings.hop))
            if settings.baseline_mode == "rolling"
            else FixedBaseline(folds, self._needed)
        )
        self._last = 0
        self._held: FixedBaseline | None = None

    def restarted(self) -> "FeatureGroup":
        """A copy with a new baseline. A window that is still on the worker keeps the old one."""
        group = copy(self)
        group._begin_baseline()
        return group

    def needs(self, number: int | None, *, time_is_up: bool) -> bool:
        """Whether the baseline must have its window ``number``, however late.

        A fixed baseline that goes on past its time needs up to as many windows again.
        """
        if not self.baseline.waiting or not number:
            return False
        most = 2 * max(self._needed.max(), self._settings.baseline / self._settings.hop)
        return not time_is_up or (isinstance(self.baseline, FixedBaseline) and number <= most)

    def score(
        self, values: Floats, number: int | None, *, time_is_up: bool, provisional: bool
    ) -> None:
        """Fill in the z-scores among a frame's ``values``.

        ``number`` counts the windows since the baseline began, from 1. It is None for a window of a
        pause, which is not learnt from. Envelopes whose filters are ``provisional`` are neither
        scored nor learnt from.
        """
        if not self.scored or number == 0:
            return
        if number is not None:
            if number > self._last + 1:
                self._skip(number - self._last - 1)
            self._last = number
        scores = values[self._scores]
        stabilise(values, self._picks, self._transforms, scores)
        if provisional:
            scores[self._envelopes] = np.nan
        learn = number is not None and number > self._unsettled
        (self._held or self.baseline).score(scores, time_is_up=time_is_up, learn=learn)

    def _skip(self, count: int) -> None:
        """Count windows that the worker skipped as unclean ones.

        A fixed baseline that is still open could no longer equal a replay's, so it stays null.
        """
        fixed = self.baseline if isinstance(self.baseline, FixedBaseline) else None
        for _ in range(1 if fixed else count):
            self.baseline.score(np.full(len(self.scored), np.nan), time_is_up=True)
        if fixed and fixed.waiting:
            self._held = fixed.held()
