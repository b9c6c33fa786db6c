"""Coherence, imaginary coherence (Nolte et al. 2004) and wPLI (Vinck et al. 2011)."""

from collections.abc import Sequence

import numpy as np

from rtmon.features.base import Family, Feature, PerHop, each_band, each_pair
from rtmon.kernels import coherence
from rtmon.kernels.simd import LANES
from rtmon.kernels.zscores import FISHER, IDENTITY
from rtmon.preprocessing.filterbank import FilterBank
from rtmon.preprocessing.sliding_sum import SlidingSum
from rtmon.stream import Floats

# wPLI reaches 1 in a short window, where Fisher's z has no bound.
_MEASURES = {
    "coherence": (coherence.COHERENCE, FISHER),
    "imcoh": (coherence.IMAGINARY, FISHER),
    "wpli": (coherence.WPLI, IDENTITY),
}


class CrossSpectra(PerHop):
    """Sliding cross-spectra of pairs of channels, which the three measures share."""

    def __init__(self, features: Sequence[Feature], filterbank: FilterBank) -> None:
        self._filterbank = filterbank
        pairs = [(f.qualifier, min(f.channels), max(f.channels)) for f in features]
        self._pairings, rows = filterbank.pairings(pairs)
        self._sums = SlidingSum(
            (len(self._pairings), coherence.SUMS, LANES), filterbank.grid.blocks
        )
        self._plan = np.array(
            [
                (a, b, row * coherence.SUMS * LANES + b % LANES, _MEASURES[f.family.name][0])
                for f, (_, a, b), row in zip(features, pairs, rows, strict=True)
            ],
            np.int64,
        )

    def update(self, n: int) -> None:
        analytic, weights = self._filterbank.analytic, self._filterbank.weights
        coherence.sum_cross_spectra(analytic, n, weights, self._pairings, self._sums.block)
        self._sums.advance()

    def read(self, states: np.ndarray, out: Floats) -> None:
        fewest = self._filterbank.fewest
        coherence.read_coherence(self._sums.flat_total, fewest, states, self._plan, out)


FAMILIES = tuple(
    Family(name, CrossSpectra, each_band, each_pair, transform, symmetric=True)
    for name, (_, transform) in _MEASURES.items()
)
