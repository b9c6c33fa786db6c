"""Band power: absolute and relative power, band ratios and hemispheric asymmetry."""

from collections.abc import Iterable, Sequence
from itertools import permutations

import numpy as np

from rtmon.features.base import (
    Family,
    Feature,
    PerHop,
    each_band,
    each_channel,
    each_mirror_pair,
)
from rtmon.kernels import power
from rtmon.kernels.simd import LANES
from rtmon.kernels.zscores import LOG, LOGIT
from rtmon.preprocessing.context import Context
from rtmon.preprocessing.filterbank import FilterBank
from rtmon.settings import STANDARD_BANDS
from rtmon.stream import Floats

_FORMS = {
    "power": power.ABSOLUTE,
    "relpower": power.RATIO,
    "ratio": power.RATIO,
    "asymmetry": power.LOG_RATIO,
}


class Power(PerHop):
    """Band power in µV² and its ratios, from the filter bank's sliding sums."""

    @staticmethod
    def bands(feature: Feature, context: Context) -> list[str]:
        """The numerator's band, then the bands that are summed in the denominator."""
        named = feature.qualifier.split("-")
        if feature.family.name == "relpower":
            return named + [band for band in STANDARD_BANDS if band in context.bands]
        return named * 2 if feature.family.name == "asymmetry" else named

    def __init__(self, features: Sequence[Feature], filterbank: FilterBank) -> None:
        def index(band: str, channel: int) -> int:
            return filterbank.task(band, channel) * LANES + channel % LANES

        self._filterbank = filterbank
        self._plan = np.full((len(features), 4 + len(STANDARD_BANDS)), power.END, np.uint32)
        for row, feature in zip(self._plan, features, strict=True):
            first, *rest = self.bands(feature, filterbank.context)
            below, above = feature.channels[0], feature.channels[-1]
            row[:4] = _FORMS[feature.family.name], above, index(first, above), below
            row[4 : 4 + len(rest)] = [index(band, below) for band in rest]

    def read(self, states: np.ndarray, out: Floats) -> None:
        bands = self._filterbank
        power.read_power(bands.energy, bands.samples, bands.fewest, states, self._plan, out)


def _band_pairs(context: Context) -> Iterable[str]:
    return ("-".join(pair) for pair in permutations(context.bands, 2))


FAMILIES = (
    Family("power", Power, each_band, each_channel, LOG),
    Family("relpower", Power, each_band, each_channel, LOGIT),
    Family("ratio", Power, _band_pairs, each_channel, LOG),
    Family("asymmetry", Power, each_band, each_mirror_pair),
)
