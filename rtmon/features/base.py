"""Base classes for features: their names, their families and what computes them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple, cast

import numpy as np

from rtmon.channels import left_right_pairs
from rtmon.kernels.zscores import IDENTITY
from rtmon.preprocessing.context import Context
from rtmon.preprocessing.filterbank import FilterBank
from rtmon.preprocessing.window import Window
from rtmon.settings import require
from rtmon.stream import Floats

Sites = dict[str, tuple[int, ...]]
"""The last part of a feature's name, and the channels that it needs."""


class Feature(NamedTuple):
    """One feature, named ``family[.qualifier].site``, as in ``power.alpha.O1``."""

    family: "Family"
    qualifier: str
    site: str
    channels: tuple[int, ...]
    scored: bool = False
    """Normalised to the baseline. Unless ``fold``, it is a z-score, with the prefix ``z.``."""
    fold: bool = False
    """A fold change, the value over the baseline's mean, with the prefix ``fold.``."""

    @property
    def name(self) -> str:
        prefix = "fold" if self.fold else "z" if self.scored else ""
        return ".".join(filter(None, (prefix, self.family.name, self.qualifier, self.site)))

    @property
    def plain(self) -> "Feature":
        """The same feature without baseline normalisation."""
        return self._replace(scored=False, fold=False) if self.scored else self


@dataclass(frozen=True)
class Parameter:
    """A family's parameter, set with ``--set NAME=VALUE`` or under a recipe's [parameters]."""

    name: str
    default: Any
    allows: Callable[[Any], bool]
    expected: str
    """What it allows, to follow the word "Give"."""

    def of(self, context: Context) -> Any:
        value = context.preprocessing.parameters.get(self.name, self.default)
        try:
            allowed = self.allows(value)
        except TypeError:
            allowed = False
        require(allowed, self.name, value, self.expected)
        return value


class PerHop(ABC):
    """Base class for incremental features, whose cost grows with the new samples alone."""

    @staticmethod
    def bands(feature: Feature, context: Context) -> Iterable[str]:
        """The bands whose analytic signals ``feature`` needs, at each of its channels."""
        return feature.qualifier.split("-")

    @abstractmethod
    def __init__(self, features: Sequence[Feature], filterbank: FilterBank) -> None: ...

    def update(self, n: int) -> None:  # noqa: B027 - a family that keeps no sums has nothing to do
        """Take the filter bank's latest block, of ``n`` samples."""

    @abstractmethod
    def read(self, states: np.ndarray, out: Floats) -> None:
        """Write the window's values; NaN where a needed channel's state is not usable."""


class WholeWindow(ABC):
    """Base class for features of a whole window. Live, they run on a worker thread."""

    @abstractmethod
    def __init__(self, features: Sequence[Feature], context: Context) -> None: ...

    @abstractmethod
    def compute(self, window: Window, out: Floats) -> dict[int, str] | None:
        """Write the values into ``out``, which starts as NaN.

        A value whose channels are not usable is made null afterwards, so it may be passed over.
        For any other value left NaN, return the reason by its index in ``out``.
        """


@dataclass(frozen=True, eq=False)
class Family:
    """A feature family, such as ``power``. Those with the same ``computer`` share its work."""

    name: str
    computer: type[PerHop] | type[WholeWindow]
    qualifiers: Callable[[Context], Iterable[str]]
    sites: Callable[[Context], Sites]
    transform: int = IDENTITY
    """What makes the values roughly normal, for z-scores and models; see `kernels.zscores`."""
    symmetric: bool = False
    """A pair may be named in either order."""
    rate_bound: bool = False
    """The values depend on the sampling rate, so a model or baseline holds only at its own."""
    parameters: tuple[Parameter, ...] = ()

    @property
    def slow(self) -> bool:
        return issubclass(self.computer, WholeWindow)


def unqualified(context: Context) -> Iterable[str]:
    return ("",)


def each_band(context: Context) -> Iterable[str]:
    return context.bands


def each_channel(context: Context) -> Sites:
    return {name: (i,) for i, name in enumerate(context.channels)}


def each_pair(context: Context) -> Sites:
    pairs = combinations(enumerate(context.channels), 2)
    return {f"{a}-{b}": (i, j) for (i, a), (j, b) in pairs}


def each_mirror_pair(context: Context) -> Sites:
    index = context.channels.index
    return {f"{a}-{b}": (index(a), index(b)) for a, b in left_right_pairs(context.channels)}


@dataclass(frozen=True, eq=False, kw_only=True)
class DerivedFamily(Family):
    """A family that combines the values of the one-channel family ``of`` over channels."""

    of: Family


def members(feature: Feature, context: Context) -> list[Feature]:
    """The one-channel features that a feature of a `DerivedFamily` combines."""
    family = cast(DerivedFamily, feature.family).of
    return [Feature(family, feature.qualifier, context.channels[c], (c,)) for c in feature.channels]


def by_computer(
    features: Iterable[Feature], offset: int = 0
) -> tuple[list[tuple[Any, list[Feature], slice]], dict[Feature, int]]:
    """Each computer with its features and its part of a row from ``offset``; and each's place."""
    groups: dict[type, list[Feature]] = {}
    for feature in dict.fromkeys(features):
        groups.setdefault(feature.family.computer, []).append(feature)
    place = {f: i for i, f in enumerate((f for own in groups.values() for f in own), offset)}
    parts = [(c, own, slice(place[own[0]], place[own[-1]] + 1)) for c, own in groups.items()]
    return parts, place


class DerivedPerHop(PerHop):
    """The base of a `DerivedFamily`'s computer, which feeds those of the members."""

    computers: list[tuple[Any, slice]]

    @staticmethod
    def bands(feature: Feature, context: Context) -> Iterable[str]:
        member = members(feature, context)[0]
        return cast(type[PerHop], member.family.computer).bands(member, context)

    def update(self, n: int) -> None:
        for computer, _ in self.computers:
            computer.update(n)
