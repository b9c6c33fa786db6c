"""Lazy 2-D arrays on disk, read a block of rows at a time, and their adapter to `RawFile`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rtmon.formats import raw, time_column
from rtmon.stream import Header

# Deflate, the usual compression in HDF5, shrinks nothing by more than about 1,000 times.
_BEST_COMPRESSION = 2000


@dataclass(frozen=True)
class Matrix:
    """Lazy matrix of (samples, columns), in memory or on disk."""

    length: int
    width: int
    read: Callable[[int, int], np.ndarray]
    """The rows from ``start`` up to ``stop``."""
    truncated: bool = False
    """Whether the file holds fewer samples than it claims."""


@dataclass(frozen=True)
class Hdf5Array:
    """Lazy HDF5 dataset, read when sliced, without axes of length 1."""

    path: Path
    name: str
    full_shape: tuple[int, ...]

    @classmethod
    def of(cls, path: Path, dataset: Any) -> "Hdf5Array":
        """Refuse a dataset that claims more than its file can hold."""
        if dataset.external or dataset.nbytes > _BEST_COMPRESSION * path.stat().st_size:
            raise raw.damaged(path, f"it claims {dataset.size:,} values that it does not hold")
        return cls(path, dataset.name, dataset.shape)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(size for size in self.full_shape if size != 1)

    def __getitem__(self, index: tuple[slice, ...]) -> np.ndarray:
        import h5py

        parts = iter(index)
        with h5py.File(self.path, "r", locking=False) as file:
            return file[self.name][tuple(0 if n == 1 else next(parts) for n in self.full_shape)]


def along(array: np.ndarray | Hdf5Array, axis: int) -> Matrix:
    """A matrix over a 1-D or 2-D array whose samples run along ``axis``."""
    shape, everything = array.shape, slice(None)
    if len(shape) == 1:
        return Matrix(shape[0], 1, lambda start, stop: array[(slice(start, stop),)][:, None])
    if axis == 0:
        return Matrix(shape[0], shape[1], lambda start, stop: array[slice(start, stop), everything])
    return Matrix(shape[1], shape[0], lambda start, stop: array[everything, slice(start, stop)].T)


def flat_file(
    path: Path, dtype: np.dtype, *, length: int, width: int, offset: int = 0, by_row: bool = True
) -> Matrix:
    """A matrix over a flat binary file: multiplexed if ``by_row``, or else column by column."""
    raw.check_width(path, width)
    values = max(0, path.stat().st_size - offset) // dtype.itemsize
    held = min(length, values // width if by_row else max(0, values - (width - 1) * length))

    def read(start: int, stop: int) -> np.ndarray:
        with path.open("rb") as file:

            def take(first: int, count: int) -> np.ndarray:
                file.seek(offset + first * dtype.itemsize)
                return np.frombuffer(file.read(count * dtype.itemsize), dtype)

            if by_row:
                return take(start * width, (stop - start) * width).reshape(-1, width)
            return np.column_stack([take(c * length + start, stop - start) for c in range(width)])

    return Matrix(held, width, read, truncated=held < length)


def hstack(parts: list[Matrix]) -> Matrix:
    """The columns of several matrices of one length."""
    return Matrix(
        parts[0].length,
        sum(part.width for part in parts),
        lambda start, stop: np.hstack([part.read(start, stop) for part in parts]),
    )


def open_matrix(
    path: Path, matrix: Matrix, header: Header, events: Sequence[raw.Annotation] = ()
) -> raw.RawFile:
    """Wrap a matrix. An unnamed first column that rises evenly is time, as Simulink logs it."""
    raw.check_width(path, matrix.width)
    if not matrix.length:
        raise raw.no_samples(path)
    labels = header.labels or ("",) * matrix.width
    if matrix.width > 1 and not labels[0]:
        with raw.parser_errors(path):
            top = raw.as_floats(matrix.read(0, min(matrix.length, time_column.ROWS))[:, 0])
        if time_column.rises_evenly(top):
            time = time_column.from_times(top)
            rate = header.rate or (time.rate if time else None)
            header = replace(header, labels=("Time", *labels[1:]), rate=rate)

    def blocks() -> Iterator[raw.RawRows]:
        step = raw.block_rows(matrix.width)
        for start in range(0, matrix.length, step):
            # This may run on any thread, and warning filters belong to the whole process.
            with raw.parser_errors(path, quiet=False):
                rows = raw.as_floats(matrix.read(start, min(matrix.length, start + step)))
            yield raw.RawRows(rows)

    notices = [raw.truncated(path)] if matrix.truncated else []
    file = raw.RawFile(replace(header, name=path.name), matrix.length, blocks, notices=notices)
    return raw.annotated(file, events)
