"""Sliding-window sums (van Herk 1992), which never subtract and so never drift."""

from rtmon.kernels import Floats, kernel

# Rows of `sums`, (SLOTS + blocks, size). One slot for each block of the window comes last.
BLOCK, HEAD, TOTAL, SLOTS = range(4)


@kernel
def slide(sums: Floats, slot: int) -> int:
    """Put BLOCK in the row ``slot``, and set TOTAL to the last blocks' sum. Returns the next slot.

    HEAD is this round's prefix sum, and the slots not yet reached hold the previous round's suffix
    sums. A huge value therefore leaves no rounding error once it is out of the window.
    """
    last, size = sums.shape[0] - 1, sums.shape[1]
    block, head, total = sums[BLOCK], sums[HEAD], sums[TOTAL]
    here, rest = sums[slot], sums[min(slot + 1, last)]
    for i in range(size):
        here[i], head[i] = block[i], head[i] + block[i]
    if slot < last:
        for i in range(size):
            total[i] = head[i] + rest[i]
        return slot + 1
    for i in range(size):
        total[i], head[i] = head[i], 0.0
    for older in range(last - 1, SLOTS, -1):
        here, rest = sums[older], sums[older + 1]
        for i in range(size):
            here[i] += rest[i]
    return SLOTS
