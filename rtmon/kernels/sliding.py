"""Sliding-window sums (van Herk 1992), which never subtract and so never drift."""

from rtmon.kernels import Floats, kernel


@kernel
def slide(block: Floats, slot: int, slots: Floats, head: Floats, total: Floats) -> None:
    """Add ``block`` to ``slots``, (blocks, size), and set ``total`` to the sum of the last blocks.

    ``block``, ``head`` and ``total`` are (size,). ``slot`` counts calls, modulo ``len(slots)``.
    ``head`` is this round's prefix sum, and the slots not yet reached hold the previous round's
    suffix sums. A huge value therefore leaves no rounding error once it is out of the window.
    """
    last = slots.shape[0] - 1
    if slot == 0:
        head[:] = 0.0
    here = slots[slot]
    for i in range(block.size):
        here[i] = block[i]
        head[i] += block[i]
    if slot < last:
        rest = slots[slot + 1]
        for i in range(block.size):
            total[i] = head[i] + rest[i]
        return
    for i in range(block.size):
        total[i] = head[i]
    for older in range(last - 1, 0, -1):
        here, rest = slots[older], slots[older + 1]
        for i in range(block.size):
            here[i] += rest[i]
