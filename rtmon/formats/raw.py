"""Raw files: the columns as stored, which every reader returns, and the readers' errors."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rtmon.errors import UserError, listing
from rtmon.limits import MAX_COLUMNS
from rtmon.stream import Floats, Header, Marker, Notice, StreamInfo

_BLOCK_VALUES = 1 << 18
_MAX_GAP = 7 * 86400.0

Annotation = tuple[int, int, str]
"""The first sample, the number of samples, and the text."""

SKIP = "BAD_ACQ_SKIP"
"""MNE's annotation for stored values that stand in for missing samples."""


@dataclass(frozen=True)
class RawRows:
    """Block of consecutive rows, (samples, header.width), in the file's own units."""

    rows: Floats
    missing: int = 0
    """Samples that the file's clock shows to be absent before these rows."""
    markers: Sequence[Marker] = ()
    """Events found while reading, counted from this block's first row."""


@dataclass(frozen=True)
class RawFile:
    """An opened file. Positions count its rows and the samples missing between them."""

    header: Header
    length: int
    blocks: Callable[[], Iterator[RawRows]]
    markers: Sequence[Marker] = ()
    notices: Sequence[Notice] = ()
    stored: StreamInfo | None = None
    """What rtmon itself recorded about the stream."""


def block_rows(width: int) -> int:
    """How many rows of ``width`` columns to read at a time."""
    return max(1, min(8192, _BLOCK_VALUES // max(1, width)))


def batched(pieces: Iterable[np.ndarray], rows: int) -> Iterator[np.ndarray]:
    """Regroup ``pieces`` into arrays of ``rows`` rows. The last may be shorter."""
    held: list[np.ndarray] = []
    count = 0
    for piece in pieces:
        held.append(piece)
        count += len(piece)
        if count >= rows:
            joined = np.concatenate(held)
            whole = count - count % rows
            yield from np.split(joined[:whole], whole // rows)
            held, count = [joined[whole:]], count - whole
    if count:
        yield np.concatenate(held)


def as_floats(values: np.ndarray) -> Floats:
    """A float64 copy. Damaged files hold signalling NaNs, which are no cause for a warning."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.array(values, dtype=np.float64, order="C") * 1.0


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn an `OSError` into a `UserError`."""
    try:
        yield
    except OSError as error:
        cause = f"{path} cannot be read: {error.strerror or error}."
        raise UserError(cause, "Check its path and permissions.") from error


@contextmanager
def parser_errors(path: Path, *, quiet: bool = True) -> Iterator[None]:
    """Turn any exception from another library's parser into a `UserError` for a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore") if quiet else nullcontext():
            yield
    except UserError:
        raise
    except Exception as error:
        why = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        raise damaged(path, f"it is damaged, or not what its name says ({why})") from error


def check_width(path: Path, width: int) -> None:
    """Refuse a count of columns before anything is allocated for it."""
    if not 1 <= width <= MAX_COLUMNS:
        raise UserError(
            f"{path.name} claims {width:,} columns, and rtmon takes 1 to {MAX_COLUMNS:,}.",
            "Export the EEG channels alone, with one row for each sample.",
        )


def check_gap(path: Path, seconds: float) -> None:
    """Refuse a jump in a file's clock that is too long to be a pause."""
    if not seconds <= _MAX_GAP:
        raise damaged(path, f"its clock jumps by {seconds / 86400:.3g} days")


def damaged(path: Path, why: str) -> UserError:
    """The error for a file that breaks its own format."""
    return UserError(
        f"{path.name} cannot be read: {why}.", "Copy or export it again from the original."
    )


def no_samples(path: Path) -> UserError:
    """The error for a file with nothing after its header."""
    return UserError(
        f"{path.name} holds no samples.", "Choose a file in which something was recorded."
    )


def epoched(path: Path) -> UserError:
    """The error for epoched data."""
    return UserError(
        f"{path.name} holds separate trials, and rtmon needs a continuous recording.",
        "Export the recording as it was before it was cut into trials.",
    )


def truncated(path: Path) -> Notice:
    """The warning for a file that was cut short."""
    return Notice("truncated", f"{path.name} is cut short; its whole samples are read.")


def bad_channels(names: Iterable[str]) -> Notice:
    """The notice for channels that the file marks as bad."""
    return Notice("left_out", f"Channels marked bad give no values: {listing(names)}.", "info")


def segment_boundary(sample: int, length: int) -> list[Annotation]:
    """Blank one sample where two segments were joined, so that no window spans both."""
    return [(sample, 1, SKIP)] if 0 < sample < length - 1 else []


def annotated(file: RawFile, events: Sequence[Annotation]) -> RawFile:
    """Apply annotations: skips become NaN and the rest markers.

    ``SKIP@@label`` covers one column. A skip of every column that ends the file is padding.
    """
    markers, skips, length = [], [], file.length
    for start, count, text in events:
        name, _, label = text.partition("@@")
        if name != SKIP:
            markers.append(Marker(start, text))
        elif label in file.header.labels:
            column = file.header.labels.index(label)
            skips.append((start, start + count, slice(column, column + 1)))
        elif not label and start + count >= file.length:
            length = min(length, start)
        elif not label:
            skips.append((start, start + count, slice(None)))
    edges = np.array([skip[:2] for skip in skips], dtype=np.float64).reshape(-1, 2)

    def blocks() -> Iterator[RawRows]:
        at = 0
        for block in file.blocks():
            at += block.missing
            rows = block.rows[: max(0, length - at)]
            for index in np.flatnonzero((edges[:, 0] < at + len(rows)) & (edges[:, 1] > at)):
                start, stop, columns = skips[index]
                rows[max(0, start - at) : stop - at, columns] = np.nan
            at += len(rows)
            yield replace(block, rows=rows)

    return replace(file, length=length, blocks=blocks, markers=markers)
