"""The filter bank: the analytic signals and band energies that per-hop families share."""

from collections.abc import Iterable

import numpy as np

from rtmon.kernels import Ints
from rtmon.kernels.filterbank import analyse_block
from rtmon.kernels.simd import LANES
from rtmon.preprocessing import filters
from rtmon.preprocessing.cleaner import Cleaned
from rtmon.preprocessing.context import Context
from rtmon.preprocessing.envelope_filters import EnvelopeFilters
from rtmon.preprocessing.grid import Grid
from rtmon.preprocessing.sliding_sum import SlidingSum


class FilterBank:
    """A filter bank with one *task*, a band on a tile of channels, for each that ``needs`` uses."""

    def __init__(
        self, context: Context, grid: Grid, cleaner: Cleaned, needs: set[tuple[str, int]]
    ) -> None:
        self.context, self.grid, self.cleaner = context, grid, cleaner
        self.envelope_filters: EnvelopeFilters | None = None
        """The envelope filters, if any feature needs them."""
        tasks = sorted({(band, channel // LANES) for band, channel in needs})
        bands = sorted({band for band, _ in tasks})
        self._task_numbers = {task: number for number, task in enumerate(tasks)}
        self._tasks = np.array([(bands.index(b), t) for b, t in tasks], np.int64).reshape(-1, 2)
        terms = [filters.analytic_band(context.bands[band], context.rate) for band in bands]
        self._terms = np.array(terms).reshape(-1, 1 + filters.POLES, 4)
        self._state = np.zeros((len(tasks), filters.POLES, 2, LANES))
        self.analytic = np.zeros((len(tasks), grid.rows, 2, LANES))
        """The latest block: (tasks, rows, real and imaginary, LANES)."""

        self._sums = SlidingSum((len(tasks) + len(cleaner.signal), LANES), grid.blocks)
        self.energy = self._sums.flat_total
        """Over the window, the sum of squares of each band signal, at task × LANES + lane."""
        self.counts = self.energy[len(tasks) * LANES :]
        """Over the window, each channel's used samples."""

    def task(self, band: str, channel: int) -> int:
        return self._task_numbers[band, channel // LANES]

    def pairings(self, pairs: Iterable[tuple[str, int, int]]) -> tuple[Ints, Ints]:
        """The distinct (a's task, a, b's task, b's tile), and the row of each (band, a, b)."""
        each = [(self.task(band, a), a, self.task(band, b), b // LANES) for band, a, b in pairs]
        pairings, rows = np.unique(np.array(each, np.int64), axis=0, return_inverse=True)
        return pairings, rows.ravel()

    def update(self, n: int) -> None:
        """Take the cleaner's latest block, of ``n`` samples."""
        cleaner = self.cleaner
        analyse_block(
            cleaner.signal,
            n,
            cleaner.passed,
            cleaner.used,
            self._tasks,
            self._terms,
            self._state,
            self.analytic,
            self._sums.block,
        )
        self._sums.advance()
