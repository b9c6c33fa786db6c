"""The filter bank: the analytic signals and band energies that per-hop families share."""

from collections.abc import Iterable

import numpy as np

from rtmon.kernels import Ints
from rtmon.kernels.filterbank import POLES, analyse_block
from rtmon.kernels.simd import LANES, aligned_zeros
from rtmon.preprocessing import filters
from rtmon.preprocessing.cleaner import Cleaned, kept_row
from rtmon.preprocessing.context import Context
from rtmon.preprocessing.envelope_filters import EnvelopeFilters
from rtmon.preprocessing.grid import Grid
from rtmon.preprocessing.sliding_sum import SlidingSum

_FEWEST = 0.3  # of a window; a value that would rest on less is null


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
        rows = [(bands.index(b), t, kept_row(context.bands[b]), self._lag(b)) for b, t in tasks]
        self._tasks = np.array(rows, np.int64).reshape(-1, 4)
        self._kept = np.ones((1 + self._tasks[:, 3].max(initial=0), 2, cleaner.used.size))
        self._newest = 0
        terms = [filters.analytic_band(context.bands[band], context.rate) for band in bands]
        self._terms = np.array(terms).reshape(-1, 1 + POLES, 4)
        self._state = aligned_zeros(len(tasks), POLES, 2, LANES)
        self.analytic = aligned_zeros(len(tasks), grid.rows, 2, LANES)
        """The latest block: (tasks, rows, real and imaginary, LANES)."""
        self.weights = np.zeros((len(tasks), LANES))
        """1 where the latest block of `analytic` counts, and 0 where it is silenced."""

        self._sums = SlidingSum((2 * len(tasks) + len(cleaner.signal), LANES), grid.blocks)
        self.energy = self._sums.flat_total
        """Over the window, the sum of squares of each band signal, at task × LANES + lane."""
        self.samples = self.energy[len(tasks) * LANES :]
        """The samples in each of those sums."""
        self.counts = self.energy[2 * len(tasks) * LANES :]
        """Over the window, each channel's used samples."""
        self.fewest = _FEWEST * grid.span
        """A value needs this many samples."""

    def _lag(self, band: str) -> int:
        """The band's delay in blocks."""
        steps = round(self.context.delays[band] * self.grid.steps / self.grid.hop)
        return steps * (1 + self.grid.split)

    def task(self, band: str, channel: int) -> int:
        return self._task_numbers[band, channel // LANES]

    def pairings(self, pairs: Iterable[tuple[str, int, int]]) -> tuple[Ints, Ints]:
        """The distinct (a's task, a, b's task), and the row of each (band, a, b)."""
        each = [(self.task(band, a), a, self.task(band, b)) for band, a, b in pairs]
        pairings, rows = np.unique(np.array(each, np.int64), axis=0, return_inverse=True)
        return pairings, rows.ravel()

    def update(self, n: int) -> None:
        """Take the cleaner's latest block, of ``n`` samples."""
        cleaner = self.cleaner
        self._newest = (self._newest + 1) % len(self._kept)
        analyse_block(
            cleaner.signal,
            n,
            cleaner.passed,
            cleaner.used,
            cleaner.marks,
            self._kept,
            self._newest,
            self._tasks,
            self._terms,
            self._state,
            self.analytic,
            self.weights,
            self._sums.block,
        )
        self._sums.advance()
