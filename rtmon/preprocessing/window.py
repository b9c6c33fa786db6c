"""The cleaned samples that whole-window features work on."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from rtmon.kernels import Flags
from rtmon.kernels.quality import USABLE
from rtmon.kernels.repair import KEPT
from rtmon.preprocessing.cleaner import Cleaned
from rtmon.stream import Floats

_Shared = TypeVar("_Shared")


def untile(tiled: np.ndarray, channels: int) -> np.ndarray:
    """From (tiles, samples, LANES) to (channels, samples)."""
    return np.ascontiguousarray(tiled.transpose(0, 2, 1).reshape(-1, tiled.shape[1])[:channels])


class Window:
    """One window's samples, and the intermediates that families have made from them."""

    def __init__(
        self, signal: Floats, clean: Flags, unrepaired: Floats, intact: Flags, states: np.ndarray
    ) -> None:
        self.signal = signal
        """(channels, samples), in µV: each channel is contiguous, for the kernels."""
        self.clean = clean
        """(channels, samples): False in and just after an artefact."""
        self.unrepaired, self.intact = unrepaired, intact
        """The same two, with artefacts rejected and not repaired."""
        self._states = states
        self._shared: dict[Hashable, Any] = {}

    def usable(self, channels: Iterable[int]) -> bool:
        return all(self._states[channel] <= USABLE for channel in channels)

    def shared(self, key: Hashable, make: Callable[[], _Shared]) -> _Shared:
        """What ``make`` gives, made at most once for this window and ``key``."""
        if key not in self._shared:
            self._shared[key] = make()
        return self._shared[key]


class CleanBlock(NamedTuple):
    """A copy of one block of cleaned signal. Threads and windows may share it."""

    signal: Floats
    """(tiles, samples, LANES), in µV."""
    clean: Flags
    """(width,)."""
    unrepaired: Floats
    intact: Flags

    @classmethod
    def of(cls, cleaner: Cleaned, n: int) -> "CleanBlock":
        """The cleaner's latest block, of ``n`` samples."""
        clean = cleaner.used * cleaner.marks[KEPT] > 0
        return cls(cleaner.signal[:, :n].copy(), clean, *cleaner.unrepaired(n))


def join_blocks(blocks: Sequence[CleanBlock], states: np.ndarray) -> Window:
    """The window that consecutive ``blocks`` make, for channels with these ``states``."""
    signal = untile(np.concatenate([block.signal for block in blocks], axis=1), len(states))
    plain = untile(np.concatenate([block.unrepaired for block in blocks], axis=1), len(states))
    flags = np.array([(block.clean, block.intact) for block in blocks]).transpose(1, 2, 0)
    lengths = [block.signal.shape[1] for block in blocks]
    clean, intact = np.ascontiguousarray(np.repeat(flags[:, : len(states)], lengths, axis=2))
    return Window(signal, clean, plain, intact, states)
