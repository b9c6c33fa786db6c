"""From a matrix and what is known of its columns to an opened file."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from rtmon.formats import raw, time_column
from rtmon.formats.arrays import Matrix
from rtmon.stream import Header


def opened(
    path: Path, matrix: Matrix, header: Header, events: Sequence[raw.Annotation] = ()
) -> raw.RawFile:
    """An unnamed first column that rises steadily is taken for time, as Simulink logs it."""
    raw.check_width(path, matrix.width)
    if not matrix.length:
        raise raw.no_samples(path)
    labels = header.labels or ("",) * matrix.width
    if matrix.width > 1 and not labels[0]:
        with raw.foreign(path):
            top = raw.as_floats(matrix.read(0, min(matrix.length, time_column.ROWS))[:, 0])
        if time_column.runs_steadily(top):
            time = time_column.from_times(top)
            rate = header.rate or (time.rate if time else None)
            header = replace(header, labels=("Time", *labels[1:]), rate=rate)

    def blocks() -> Iterator[raw.RawRows]:
        step = raw.block_rows(matrix.width)
        for start in range(0, matrix.length, step):
            # This may run on any thread, and warning filters belong to the whole process.
            with raw.foreign(path, quiet=False):
                rows = raw.as_floats(matrix.read(start, min(matrix.length, start + step)))
            yield raw.RawRows(rows)

    notices = [raw.truncated(path)] if matrix.cut else []
    file = raw.RawFile(replace(header, name=path.name), matrix.length, blocks, notices=notices)
    return raw.annotated(file, events)
