"""Offline cleaning of a whole segment, exactly as in a live run."""

import numpy as np

from rtmon.baseline_clock import BaselineClock
from rtmon.preprocessing.cleaner import Cleaned, Cleaner
from rtmon.preprocessing.context import Context
from rtmon.preprocessing.grid import Grid
from rtmon.preprocessing.repair import Repairer
from rtmon.preprocessing.window import CleanBlock, Window, join_blocks
from rtmon.stream import Floats


def clean_segment(context: Context, samples: Floats) -> Window:
    """The electrodes' cleaned signals, and where each is sound. A lone reference never is."""
    grid = Grid(context.rate, hop=max(0.125, 1 / context.rate), window=max(1, 2 / context.rate))
    plain, (total, count) = Cleaner(context, grid), samples.shape
    cleaner: Cleaned = plain
    if context.preprocessing.repair:
        cleaner = Repairer(context, grid, plain, BaselineClock(total))
    blocks, raw = [], np.zeros((grid.rows, cleaner.used.size))
    for start in range(0, total, grid.rows):
        block = samples[start : start + grid.rows]
        raw[: len(block), :count] = block
        cleaner.clean(raw, start, start + len(block))
        blocks.append(CleanBlock.of(cleaner, len(block)))
    window = join_blocks(blocks, np.zeros(count, np.int8))
    window.clean[plain.silent] = False
    return window
