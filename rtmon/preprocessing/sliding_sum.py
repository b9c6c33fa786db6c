"""Sliding-window sums of per-block partial sums."""

import math

import numpy as np

from rtmon.errors import UserError
from rtmon.kernels.sliding import slide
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
        self.block, self.total = np.zeros(shape), np.zeros(shape)
        self._block, self.flat_total = self.block.reshape(size), self.total.reshape(size)
        self._slots, self._head = np.zeros((blocks, size)), np.zeros(size)
        self._blocks, self._slot = blocks, 0

    def advance(self) -> None:
        slide(self._block, self._slot, self._slots, self._head, self.flat_total)
        self._slot = (self._slot + 1) % self._blocks
