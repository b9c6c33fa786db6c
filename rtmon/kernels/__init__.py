"""numba kernels: arrays in, arrays out. This package imports nothing else of rtmon.

Signals are in µV. ``width`` is the channel count rounded up to whole SIMD vectors of `LANES`. A
tile is one such vector of channels, and a tiled signal is (tiles, rows, LANES), with a block's
``n`` samples in its first rows. ``runs`` is (runs, 2): the start and end of each clean segment.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile ``function`` on first use: cached on disk, free of the GIL, and x/0 is not an error.

    The cache notices a change only in the kernel's own file. After editing something that a kernel
    in another file calls, delete ``__pycache__`` here.
    """
    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def summing(function: _Function) -> _Function:
    """A `kernel` whose sums may be taken in any order, so that they are vectorised."""
    options: dict[str, Any] = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
    return cast(_Function, numba.njit(cache=True, nogil=True, **options)(function))


def helper(function: _Function) -> _Function:
    """A `summing` function that only kernels call, and that therefore compiles sooner."""
    options: dict[str, Any] = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
    return cast(_Function, register_jitable(**options)(function))


def inlined(function: _Function) -> _Function:
    """Compile a small helper into each kernel that calls it."""
    return cast(_Function, numba.njit(inline="always", error_model="numpy")(function))
