"""Laterality index, (left - right)/(left + right), of any one-channel family."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from rtmon.features.base import (
    Family,
    Feature,
    PerHop,
    Sites,
    WholeWindow,
    each_channel,
    each_mirror_pair,
)
from rtmon.kernels.laterality import contrast
from rtmon.preprocessing.context import Context
from rtmon.preprocessing.filterbank import FilterBank
from rtmon.preprocessing.window import Window
from rtmon.stream import Floats

NAME = "laterality"


@dataclass(frozen=True, eq=False, kw_only=True)
class _Lateral(Family):
    """The laterality family made from the family ``of``."""

    of: Family


def _sides(feature: Feature, context: Context) -> list[Feature]:
    """What ``feature`` compares: left, right, left, right..."""
    family = cast(_Lateral, feature.family).of
    return [Feature(family, feature.qualifier, context.channels[c], (c,)) for c in feature.channels]


class _Contrasts:
    """Left-right contrasts. ``source`` is the filter bank or context for each side's computer."""

    def __init__(self, features: Sequence[Feature], context: Context, source: object) -> None:
        wanted = [_sides(feature, context) for feature in features]
        groups: dict[Any, list[Feature]] = {}
        for side in dict.fromkeys(side for sides in wanted for side in sides):
            groups.setdefault(side.family.computer, []).append(side)
        place: dict[Feature, int] = {}
        self.computers: list[tuple[Any, slice]] = []
        for computer, sides in groups.items():
            part = slice(len(place), len(place) + len(sides))
            self.computers.append((computer(sides, source), part))
            place.update(zip(sides, range(part.start, part.stop), strict=True))
        self.values = np.empty(len(place))
        self.places = [[place[side] for side in sides] for sides in wanted]
        self._pairs = np.concatenate(self.places).astype(np.int64).reshape(-1, 2)
        self._bounds = np.cumsum([0] + [len(sides) // 2 for sides in wanted], dtype=np.int64)

    def write(self, out: Floats) -> None:
        contrast(self.values, self._pairs, self._bounds, out)


class LateralityPerHop(PerHop):
    """Laterality indices of per-hop features."""

    @staticmethod
    def bands(feature: Feature, context: Context) -> Iterable[str]:
        side = _sides(feature, context)[0]
        return cast(type[PerHop], side.family.computer).bands(side, context)

    def __init__(self, features: Sequence[Feature], filterbank: FilterBank) -> None:
        self._contrasts = _Contrasts(features, filterbank.context, filterbank)

    def update(self, n: int) -> None:
        for computer, _ in self._contrasts.computers:
            computer.update(n)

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
        family.name: _Lateral(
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
