"""The cleaned samples that whole-window features work on."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from rtmon.kernels.quality import USABLE
from rtmon.kernels.simd import LANES
from rtmon.preprocessing.cleaner import Cleaned
from rtmon.stream import Floats

_Shared = TypeVar("_Shared")


def untile(tiled: np.ndarray, channels: int) -> np.ndarray:
    """From (tiles, samples, LANES) to (channels, samples)."""
    return np.ascontiguousarray(tiled.transpose(0, 2, 1).reshape(-1, tiled.shape[1])[:channels])


class Window:
    """One window's samples, and the intermediates that families have made from them."""

    def __init__(self, signal: Floats, clean: NDArray[np.bool_], states: np.ndarray) -> None:
        self.signal = signal
        """(channels, samples), in µV: each channel is contiguous, for the kernels."""
        self.clean = clean
        """(channels, samples): False in and just after an artefact."""
        self._states = states
        self._shared: dict[Hashable, Any] = {}

    def usable(self, channels: Iterable[int]) -> bool:
        return all(self._states[channel] <= USABLE for channel in channels)

    def shared(self, key: Hashable, make: Callable[[], _Shared]) -> _Shared:
        """What ``make`` gives, made at most once for this window and ``key``."""
        if key not in self._shared:
            self._shared[key] = make()
        return self._shared[key]


class History:
    """A ring buffer of ``capacity`` cleaned samples. One thread appends, and another may copy."""

    def __init__(self, cleaner: Cleaned, capacity: int, origin: int = 0) -> None:
        tiles, rows, _ = cleaner.signal.shape
        self._cleaner = cleaner
        self._capacity, self._rows = capacity + rows, rows
        self._signal = np.zeros((tiles, self._capacity, LANES))
        self._clean = np.zeros((tiles, self._capacity, LANES), np.bool_)
        self._used = cleaner.used.reshape(tiles, 1, LANES)
        self._end = origin

    def update(self, n: int) -> None:
        """Append the cleaner's latest block, of ``n`` samples."""
        done = 0
        while done < n:
            at = (self._end + done) % self._capacity
            count = min(n - done, self._capacity - at)
            self._signal[:, at : at + count] = self._cleaner.signal[:, done : done + count]
            self._clean[:, at : at + count] = self._used
            done += count
        self._end += n

    def window(self, start: int, end: int, states: np.ndarray) -> Window | None:
        """A copy of samples ``start`` to ``end``, or None if they have been overwritten."""
        rows = np.arange(start, end) % self._capacity
        signal = untile(self._signal.take(rows, axis=1), len(states))
        clean = untile(self._clean.take(rows, axis=1), len(states))
        if self._end + self._rows - start > self._capacity:
            return None
        return Window(signal, clean, states)
