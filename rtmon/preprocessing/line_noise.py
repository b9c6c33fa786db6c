"""Line noise removal by regression, which unlike a notch leaves no hole in the spectrum."""

import numpy as np

from rtmon.kernels.simd import LANES
from rtmon.preprocessing.context import Context
from rtmon.preprocessing.grid import Grid
from rtmon.preprocessing.sliding_sum import SlidingSum
from rtmon.stream import Floats

_SECONDS = 1.0  # short enough to follow the wander of the mains frequency
_NEIGHBOURS = np.arange(2, 10)  # steps of 1/_SECONDS below the mains frequency
_CRITICAL_F = 6.226  # F(2, 16) at p = 0.01


class LineNoiseRegression:
    """Sinusoidal regression on the latest second. The fit is subtracted if an F test finds it.

    The test sets the power at the mains frequency against the mean power just below it.
    """

    def __init__(self, context: Context, grid: Grid, tiles: int) -> None:
        mains = np.array(context.mains)
        hertz = mains[:, None] - np.append(0, _NEIGHBOURS) / _SECONDS
        self._steps = 2 * np.pi * hertz / context.rate
        blocks = max(1, round(_SECONDS * context.rate / grid.rows)) * (1 + grid.split)
        self._signal = SlidingSum((*hertz.shape, tiles, LANES, 2), blocks)
        self._basis = SlidingSum((len(mains), 2, 2), blocks)

    def subtract(self, signal: Floats, start: int) -> None:
        """Clean a block, (tiles, samples, LANES), in place. ``start`` is its first sample."""
        waves = np.exp(1j * self._steps[..., None] * np.arange(start, start + signal.shape[1]))
        parts = np.stack([waves.real, waves.imag], axis=-1)
        basis = parts[:, 0]
        np.einsum("fknp,tnl->fktlp", parts, signal, out=self._signal.block)
        np.einsum("fnp,fnq->fpq", basis, basis, out=self._basis.block)
        self._signal.advance()
        self._basis.advance()
        sums = self._signal.total
        power = np.square(sums).sum(axis=-1)
        present = power[:, 0] > _CRITICAL_F * power[:, 1:].mean(axis=1)
        inverse = np.linalg.inv(self._basis.total + 1e-9 * np.eye(2))
        fitted = np.einsum("fpq,ftlq,ftl->ftlp", inverse, sums[:, 0], present)
        signal -= np.einsum("fnp,ftlp->tnl", basis, fitted)
