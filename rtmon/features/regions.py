"""Region features: the mean of a one-channel, per-hop feature over part of the scalp, or all."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from rtmon.channels import electrode
from rtmon.features.base import (
    DerivedFamily,
    DerivedPerHop,
    Family,
    Feature,
    Sites,
    by_computer,
    each_channel,
    members,
)
from rtmon.kernels.regions import region_means
from rtmon.preprocessing.context import Context
from rtmon.preprocessing.filterbank import FilterBank
from rtmon.stream import Floats

_ROWS = {
    "frontal": "NFp Fp AFp AF AFF F",
    "central": "FFC FFT FC FT FCC FTT C T",
    "parietal": "CCP TTP CP TP CPP TPP P",
    "occipital": "PPO PO POO O OI I",
}
_AREAS = {row: area for area, rows in _ROWS.items() for row in rows.split()}
_SIDES = ("left", "right", "midline")
_EARS = ("A1", "A2", "M1", "M2")
_KEEP = 1 - 1 / 480  # A channel's usual share is that of its last 480 windows: a minute by default.

_SMALLEST = tuple(f"{side}_{area}" for side in _SIDES for area in _ROWS)
REGIONS = ("all", *_ROWS, "posterior", *_SIDES, *_SMALLEST)


def regions_of(channel: str) -> tuple[str, ...]:
    """The regions that hold ``channel``, smallest first. Without a 10-20 name it is in ``all``."""
    if channel in _EARS:
        return ()
    site = re.fullmatch(r"(\D+?)(z|\d+)h?", electrode(channel) or "")
    if site is None or site[1] not in _AREAS:
        return ("all",)
    area = _AREAS[site[1]]
    side = "midline" if site[2] == "z" else "left" if int(site[2]) % 2 else "right"
    back = ("posterior",) if area in ("parietal", "occipital") else ()
    return f"{side}_{area}", area, *back, side, "all"


def each_region(context: Context) -> Sites:
    """The regions in which the source has a channel."""
    held = [regions_of(channel) for channel in context.channels]
    sites = {name: tuple(i for i, own in enumerate(held) if name in own) for name in REGIONS}
    return {name: channels for name, channels in sites.items() if channels}


def is_regional(feature: Feature) -> bool:
    return feature.family.sites is each_region


class RegionMean(DerivedPerHop):
    """Means over regions. A faulty channel counts at its usual share, so it shifts nothing."""

    def __init__(self, features: Sequence[Feature], filterbank: FilterBank) -> None:
        wanted = [members(feature, filterbank.context) for feature in features]
        parts, place = by_computer(member for own in wanted for member in own)
        self.computers = [(computer(own, filterbank), part) for computer, own, part in parts]
        self._values = np.empty(len(place))
        self._members = np.array([place[member] for own in wanted for member in own], np.int64)
        self._bounds = np.cumsum([0, *map(len, wanted)], dtype=np.int64)
        self._sums = np.zeros((len(self._members), 2))

    def read(self, states: np.ndarray, out: Floats) -> None:
        for computer, part in self.computers:
            computer.read(states, self._values[part])
        region_means(self._values, self._members, self._bounds, _KEEP, self._sums, out)


def regional_families(families: Iterable[Family]) -> dict[Family, Family]:
    """The regional form of each one-channel, per-hop family. Their values are all positive."""
    return {
        family: DerivedFamily(
            family.name,
            RegionMean,
            family.qualifiers,
            each_region,
            family.transform,
            rate_bound=family.rate_bound,
            parameters=family.parameters,
            of=family,
        )
        for family in families
        if family.sites is each_channel and not family.slow
    }
