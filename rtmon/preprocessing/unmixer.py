"""ICA unmixing: from cleaned channels to sources, by a fixed matrix."""

import numpy as np

from rtmon.kernels import Flags, quality, repair
from rtmon.kernels.simd import LANES, tiles_for
from rtmon.preprocessing.cleaner import Cleaned
from rtmon.preprocessing.context import Context
from rtmon.stream import Floats


class Unmixer:
    """ICA sources with a `Cleaner`'s interface. A fault in any unmixed channel spoils them all."""

    def __init__(self, context: Context, cleaner: Cleaned) -> None:
        sources = context.effective.sources
        assert sources is not None
        self._cleaner, self._count = cleaner, len(context.channels)
        self._fitted = min(len(sources.unmixing), self._count)
        tiles = tiles_for(self._count)
        matrix = np.zeros((cleaner.used.size, tiles * LANES))
        if self._fitted:
            rows = context.require_channels(list(sources.channels), "The ICA")
            matrix[rows, : self._fitted] = np.transpose(sources.unmixing[: self._fitted])
        self._matrix, self._involved = matrix, np.flatnonzero(matrix.any(axis=1))
        self.signal = np.zeros((tiles, cleaner.signal.shape[1], LANES))
        self.passed, self.used = np.zeros((2, tiles * LANES))
        self.marks, self.shares = np.zeros((3, tiles * LANES)), np.zeros(self._count)

    def clean(self, raw: Floats, start: int, end: int) -> None:
        if not self._fitted:
            return
        cleaner, n = self._cleaner, end - start
        cleaner.clean(raw, start, end)
        self.signal[:, :n] = self._unmixed(cleaner.signal[:, :n])
        self.passed[: self._fitted] = cleaner.passed[self._involved].all()
        self.used[: self._fitted] = cleaner.used[self._involved].all()
        marks = cleaner.marks[:, self._involved]
        self.marks[:] = marks.all(axis=1, keepdims=True)
        self.marks[repair.CHANGED] = marks[repair.CHANGED].any()

    def _unmixed(self, block: Floats) -> Floats:
        n = block.shape[1]
        channels = block.transpose(1, 0, 2).reshape(n, len(self._matrix))
        return (channels @ self._matrix).reshape(n, len(self.signal), LANES).transpose(1, 0, 2)

    def unrepaired(self, n: int) -> tuple[Floats, Flags]:
        block, sound = self._cleaner.unrepaired(n)
        return self._unmixed(block), (self.used > 0) & sound[self._involved].all()

    def judge(self, counts: Floats, start: int, end: int) -> np.ndarray:
        if not self._fitted:
            return np.full(self._count, quality.UNFITTED, np.int8)
        shared = np.full(len(self._matrix), counts[0])
        channels = self._cleaner.judge(shared, start, end)[self._involved]
        states = np.full(self._count, quality.BEYOND_RANK, np.int8)
        states[: self._fitted] = channels.max(initial=quality.OK)
        self.shares = np.full(self._count, self._cleaner.shares[self._involved].max(initial=0.0))
        return states
