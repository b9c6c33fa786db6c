"""Copies of cleaned blocks, and the window that they make when joined."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtmon.preprocessing.cleaner import Cleaned
from rtmon.preprocessing.window import Window, untile
from rtmon.stream import Floats


class CleanBlock(NamedTuple):
    """One block of cleaned signal. It never changes, so threads and windows may share it."""

    signal: Floats
    """(tiles, samples, LANES), in µV."""
    used: np.ndarray
    """(tiles × LANES): whether each channel is clean."""


def copy_block(cleaner: Cleaned, n: int) -> CleanBlock:
    """The cleaner's latest block, of ``n`` samples."""
    return CleanBlock(cleaner.signal[:, :n].copy(), cleaner.used > 0)


def join_blocks(blocks: Sequence[CleanBlock], states: np.ndarray) -> Window:
    """The window that consecutive ``blocks`` make, for channels with these ``states``."""
    tiled = np.concatenate([block.signal for block in blocks], axis=1)
    used = np.array([block.used for block in blocks]).T[: len(states)]
    clean = np.repeat(used, [block.signal.shape[1] for block in blocks], axis=1)
    return Window(untile(tiled, len(states)), np.ascontiguousarray(clean), states)
