"""Laterality index, (left - right)/(left + right), of any one-channel family."""

from collections.abc import Iterable, Sequence

import numpy as np

from rtmon.features.base import (
    DerivedFamily,
    DerivedPerHop,
    Family,
    Feature,
    Sites,
    WholeWindow,
    by_computer,
    each_channel,
    each_mirror_pair,
    members,
)
from rtmon.kernels.laterality import contrast
from rtmon.preprocessing.context import Context
from rtmon.preprocessing.filterbank import FilterBank
from rtmon.preprocessing.window import Window
from rtmon.stream import Floats

NAME = "laterality"


class _Contrasts:
    """Left-right contrasts. ``source`` is the filter bank or context for each side's computer."""

    def __init__(self, features: Sequence[Feature], context: Context, source: object) -> None:
        wanted = [members(feature, context) for feature in features]
        parts, place = by_computer(side for sides in wanted for side in sides)
        self.computers = [(computer(own, source), part) for computer, own, part in parts]
        self.values = np.empty(len(place))
        self.places = [[place[side] for side in sides] for sides in wanted]
        self._pairs = np.concatenate(self.places).astype(np.int64).reshape(-1, 2)
        self._bounds = np.cumsum([0] + [len(sides) // 2 for sides in wanted], dtype=np.int64)

    def write(self, out: Floats) -> None:
        contrast(self.values, self._pairs, self._bounds, out)


class LateralityPerHop(DerivedPerHop):
    """Laterality indices of per-hop features."""

    def __init__(self, features: Sequence[Feature], filterbank: FilterBank) -> None:
        self._contrasts = _Contrasts(features, filterbank.context, filterbank)
        self.computers = self._contrasts.computers

    def read(self, states: np.ndarray, out: Floats) -> None:
        for computer, part in self._contrasts.computers:
            computer.read(states, self._contrasts.values[part])
        self._contrasts.write(out)


class LateralityWholeWindow(WholeWindow):
    """Laterality indices of whole-window features."""

    def __init__(self, features: Sequence[Feature], context: Context) -> None:
        self._contrasts = _Contrasts(features, context, context)

    def compute(self, window: Window, out: Floats) -> dict[int, str]:
        contrasts, notes = self._contrasts, {}
        contrasts.values[:] = np.nan
        for computer, part in contrasts.computers:
            for i, note in (computer.compute(window, contrasts.values[part]) or {}).items():
                notes[part.start + i] = note
        contrasts.write(out)
        nulls = np.flatnonzero(np.isnan(out)).tolist()
        return {i: notes[p] for i in nulls for p in reversed(contrasts.places[i]) if p in notes}


def _pairs_and_mean(context: Context) -> Sites:
    pairs = each_mirror_pair(context)
    return {**pairs, "mean": sum(pairs.values(), ())} if pairs else {}


def lateral_families(families: Iterable[Family]) -> dict[str, Family]:
    """A family ``laterality.NAME`` for each one-channel family, by that family's name."""
    return {
        family.name: DerivedFamily(
            f"{NAME}.{family.name}",
            LateralityWholeWindow if family.slow else LateralityPerHop,
            family.qualifiers,
            _pairs_and_mean,
            rate_bound=family.rate_bound,
            parameters=family.parameters,
            of=family,
        )
        for family in families
        if family.sites is each_channel
    }
