"""The phase-locking value of pairs of channels."""

from collections.abc import Sequence

import numpy as np

from rtmon.features.base import Family, Feature, PerHop, each_band, each_pair
from rtmon.kernels import phase
from rtmon.kernels.simd import LANES
from rtmon.kernels.zscores import FISHER
from rtmon.preprocessing.filterbank import FilterBank
from rtmon.preprocessing.sliding_sum import SlidingSum
from rtmon.stream import Floats


class PhaseLocking(PerHop):
    def __init__(self, features: Sequence[Feature], filterbank: FilterBank) -> None:
        pairings: dict[tuple[int, int, int, int], int] = {}
        plan = []
        for feature in features:
            a, b = sorted(feature.channels)
            band = feature.qualifier
            pairing = (filterbank.task(band, a), a, filterbank.task(band, b), b // LANES)
            row = pairings.setdefault(pairing, len(pairings))
            plan.append((a, b, row * 3 * LANES + b % LANES))
        self._filterbank = filterbank
        self._plan = np.array(plan, np.int64)
        self._pairings = np.array(list(pairings), np.int64)
        self._wanted = np.unique(self._pairings[:, [0, 2]])
        self._phasors = np.zeros_like(filterbank.analytic)
        self._sums = SlidingSum((len(pairings), 3, LANES), filterbank.grid.blocks)

    def update(self, n: int) -> None:
        filterbank, sums = self._filterbank, self._sums
        phase.sum_phase_differences(
            filterbank.analytic,
            n,
            filterbank.cleaner.used,
            self._wanted,
            self._phasors,
            self._pairings,
            sums.block,
        )
        sums.advance()

    def read(self, states: np.ndarray, out: Floats) -> None:
        phase.read_plv(self._sums.flat_total, states, self._plan, out)


FAMILIES = (Family("plv", PhaseLocking, each_band, each_pair, FISHER, symmetric=True),)
