"""Sliding-window sums of per-block partial sums."""

import math

from rtmon.errors import UserError
from rtmon.kernels.simd import aligned_zeros
from rtmon.kernels.sliding import BLOCK, SLOTS, TOTAL, slide
from rtmon.limits import MAX_STATE_BYTES


class SlidingSum:
    """A sliding sum. Fill ``block`` and call ``advance``; ``total`` sums the last ``blocks``."""

    def __init__(self, shape: tuple[int, ...], blocks: int) -> None:
        size = math.prod(shape)
        if (needed := 8 * size * blocks) > MAX_STATE_BYTES:
            raise UserError(
                f"These features need {needed / 2**30:.0f} GiB for their window or baseline.",
                "Ask for fewer features, a shorter window or a longer hop.",
            )
        self._sums, self._slot = aligned_zeros(SLOTS + blocks, size), SLOTS
        self.flat_total = self._sums[TOTAL]
        self.block, self.total = self._sums[BLOCK].reshape(shape), self.flat_total.reshape(shape)

    def advance(self) -> None:
        self._slot = slide(self._sums, self._slot)
