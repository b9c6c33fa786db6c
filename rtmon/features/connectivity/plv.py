"""The phase-locking value (PLV) of pairs of channels (Lachaux et al. 1999)."""

from collections.abc import Sequence

import numpy as np

from rtmon.features.base import Family, Feature, PerHop, each_band, each_pair
from rtmon.kernels import phase
from rtmon.kernels.simd import LANES, aligned_zeros
from rtmon.kernels.zscores import FISHER
from rtmon.preprocessing.filterbank import FilterBank
from rtmon.preprocessing.sliding_sum import SlidingSum
from rtmon.stream import Floats


class PhaseLocking(PerHop):
    """PLV from sliding sums of phase differences."""

    def __init__(self, features: Sequence[Feature], filterbank: FilterBank) -> None:
        self._filterbank = filterbank
        # Only the last tile has empty lanes, so pairing with the earlier tile takes fewer rows.
        pairs = [(f.qualifier, max(f.channels), min(f.channels)) for f in features]
        self._pairings, rows = filterbank.pairings(pairs)
        _, a, b = zip(*pairs, strict=True)
        places = rows * LANES + np.array(b) % LANES
        self._plan = np.column_stack([a, b, places]).astype(np.uint32)
        self._wanted = np.unique(self._pairings[:, [0, 2]])
        self._phasors = aligned_zeros(*filterbank.analytic.shape)
        self._lengths = aligned_zeros(len(self._pairings) * LANES)
        self._sums = SlidingSum((len(self._pairings), 3, LANES), filterbank.grid.blocks)

    def update(self, n: int) -> None:
        filterbank, sums = self._filterbank, self._sums
        phase.sum_phase_differences(
            filterbank.analytic,
            n,
            filterbank.weights,
            self._wanted,
            self._phasors,
            self._pairings,
            sums.block,
        )
        sums.advance()

    def read(self, states: np.ndarray, out: Floats) -> None:
        sums, fewest = self._sums.flat_total, self._filterbank.fewest
        phase.read_plv(sums, fewest, states, self._plan, self._lengths, out)


FAMILIES = (Family("plv", PhaseLocking, each_band, each_pair, FISHER, symmetric=True),)
