"""Reader for delimited text, one sample a row: plain CSV and the vendors' variants."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path

import numpy as np

from rtmon.errors import UserError
from rtmon.formats import raw, time_column
from rtmon.formats.text import table, vendors
from rtmon.formats.text.layout import EVENT_LABEL, MISSING, Layout, detect_layout
from rtmon.formats.text.writer import SIMULATED
from rtmon.stream import Floats, Header, Marker, Notice, SourceOptions

_RUN_LINES = 64
_BLOCK_CHARS = 1 << 22
_Line = tuple[int, str]


def _sample_lines(path: Path, layout: Layout) -> Iterator[_Line]:
    first = layout.first_line
    return (row for row in table.records(path) if row[0] >= first and not table.is_blank(row[1]))


def _batches(lines: Iterator[_Line], rows: int) -> Iterator[list[_Line]]:
    batch: list[_Line] = []
    size = 0
    for line in lines:
        batch.append(line)
        size += len(line[1])
        if len(batch) == rows or size > _BLOCK_CHARS:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _unescaped(cell: str) -> str:
    """Remove the apostrophe that keeps a spreadsheet from running text as a formula."""
    return cell[1:] if re.match(r"'+[-=+@]", cell) else cell


class _Parser:
    """Row parser. It uses NumPy on plain lines, and goes cell by cell on the rest."""

    def __init__(self, path: Path, layout: Layout) -> None:
        self._path = path
        self._layout = layout
        # Spreadsheets drop trailing empty cells; where none is ever empty, a short row is damage.
        most = 0.9 * (len(layout.head) - 1)
        filled = [c for c in layout.numeric if sum(bool(row[c]) for row in layout.head) >= most]
        self.least = max(filled, default=0) + 1
        # A column that is never empty gives a state, and only its changes are events.
        self._states = {c: "" for c in layout.events if all(row[c] for row in layout.head)}

    def parse(self, batch: Sequence[_Line]) -> raw.RawRows:
        markers: list[Marker] = []
        pieces = []
        # In short runs, so that one line with a marker slows few others.
        for start in range(0, len(batch), _RUN_LINES):
            run = batch[start : start + _RUN_LINES]
            try:
                pieces.append(self._parse_with_numpy([line for _, line in run]))
            except ValueError:
                rows = [self._row(index, *line, markers) for index, line in enumerate(run, start)]
                pieces.append(np.array(rows))
        return raw.RawRows(np.concatenate(pieces), markers=markers)

    def _parse_with_numpy(self, lines: list[str]) -> Floats:
        layout, mark = self._layout, self._layout.dialect.delimiter
        whole = "".join(lines).removesuffix("\n")
        if '"' in whole or (layout.dialect.decimal == "," and "." in whole):
            raise ValueError
        if mark is None:
            rows = np.loadtxt(whole.replace(",", ".").split("\n"), comments=None, ndmin=2)
            if rows.shape[1] != layout.width or layout.events or "," in whole:
                raise ValueError
            return rows[:, layout.numeric]
        counts = {line.count(mark) for line in lines}
        spare = max(counts) + 1 - layout.width
        if len(counts) > 1 or spare < 0:
            raise ValueError
        if layout.dialect.decimal == "," and mark != ",":
            whole = whole.replace(",", ".")
        whole = f"\n{whole}\n"
        for left, right in ((mark, mark), (mark, mark), (mark, "\n"), ("\n", mark)):
            whole = whole.replace(left + right, f"{left}nan{right}")
        unused = (*layout.events, *range(layout.width, layout.width + spare))
        rows = np.loadtxt(
            whole[1:-1].split("\n"),
            delimiter=mark,
            comments=None,
            usecols=layout.numeric + unused,
            ndmin=2,
        )
        if not np.isnan(rows[:, len(layout.numeric) :]).all():
            raise ValueError
        return rows[:, : len(layout.numeric)]

    def _row(self, index: int, number: int, line: str, markers: list[Marker]) -> list[float]:
        layout = self._layout
        cells = layout.dialect.split(line)
        if len(cells) < self.least or any(cells[layout.width :]):
            raise UserError(
                f"Line {number} of {self._path.name} has {len(cells)} cells, "
                f"where the other rows have {layout.width}.",
                "Mend or delete that line.",
            )
        cells += [""] * (layout.width - len(cells))
        for column in layout.events:
            cell = cells[column]
            if column in self._states:
                if cell == self._states[column]:
                    continue
                self._states[column] = cell
            if cell.lower() not in MISSING:
                parts = (part for part in cell.split(" | ") if part != SIMULATED)
                markers += [Marker(index, _unescaped(part)) for part in parts]
        row = []
        for column in layout.numeric:
            cell = cells[column]
            try:
                row.append(np.nan if cell.lower() in MISSING else layout.dialect.number(cell))
            except ValueError:
                if not EVENT_LABEL.fullmatch(layout.labels[column]):
                    raise self._not_a_number(number, column, cell) from None
                markers.append(Marker(index, cell))
                row.append(0.0)
        return row

    def _not_a_number(self, number: int, column: int, cell: str) -> UserError:
        fault = "could be read in two ways" if table.looks_numeric(cell) else "is not a number"
        return UserError(
            f"On line {number} of {self._path.name}, {cell[:40]!r} in column "
            f"{self._layout.labels[column] or column + 1} {fault}.",
            "Write it like the other numbers, or empty the cell to mark it as missing.",
        )

    def is_truncated(self, line: str) -> bool:
        """Whether the file's last line stops before its sample does."""
        if line.endswith("\n"):
            return False
        cells = self._layout.dialect.split(line)
        last = self.least - 1
        if len(cells) != self.least:
            return len(cells) < self.least
        places = {len(re.sub(r"^[^.,]*", "", row[last])) for row in self._layout.head[:-1]}
        short = len(places) == 1 and len(re.sub(r"^[^.,]*", "", cells[last])) < min(places)
        return short or not table.looks_numeric(cells[last])


def _unix_time(cell: str) -> float:
    """Unix time from an ISO date and time, or from a time of day."""
    try:
        dated = cell if "-" in cell[:5] else f"2000-01-01 {cell}"
        return datetime.fromisoformat(dated).replace(tzinfo=UTC).timestamp()
    except ValueError:
        return np.nan


def _clock(layout: Layout, header: Header, rows: Floats) -> tuple[int, time_column.Clock | None]:
    """Find the time column of ``rows``, and estimate its clock."""
    for column, label in enumerate(header.labels):
        if time_column.is_time(label):
            return column, time_column.from_times(
                rows[:, column], label=label, unit=header.units[column]
            )
    for column, label in enumerate(layout.labels):
        if time_column.is_time(label):
            found = time_column.from_times(
                np.array([_unix_time(row[column]) for row in layout.head])
            )
            return 0, found and replace(found, exact=False)
    return 0, None


def _with_gaps(
    path: Path, blocks: Iterator[raw.RawRows], column: int, time: time_column.Clock
) -> Iterator[raw.RawRows]:
    """Cut blocks wherever the time column skips samples."""
    previous = np.nan
    for block in blocks:
        times = block.rows[:, column] * time.scale
        skipped = np.rint(np.diff(times, prepend=previous) * time.rate) - 1
        previous = times[-1]
        if (skipped < 0).any():
            skipped[:] = 0  # Times have grown too coarse to tell, or were set back.
        starts = sorted({0, *np.flatnonzero(skipped > 0).tolist()})
        for start, stop in zip(starts, [*starts[1:], len(times)], strict=True):
            missing = skipped[start] if skipped[start] > 0 else 0
            raw.check_gap(path, missing / time.rate)
            inside = [m for m in block.markers if start <= m.sample < stop]
            markers = [Marker(m.sample - start, m.text) for m in inside]
            yield raw.RawRows(block.rows[start:stop], int(missing), markers)


def read(path: Path, options: SourceOptions) -> raw.RawFile:
    """Open a text recording."""
    vendors.refuse_marker_list(path)
    layout = detect_layout(path)
    parser = _Parser(path, layout)
    length, last = 0, (0, "")
    for last in _sample_lines(path, layout):  # noqa: B007
        length += 1
    notices: list[Notice] = []
    if cut := parser.is_truncated(last[1]):
        length -= 1
        notices.append(raw.truncated(path))
    if layout.events and table.is_legacy(path):
        doubt = f"{path.name} is not UTF-8, so its markers are read as Windows-1252. "
        notices.append(Notice("encoding", doubt + "If they look wrong, save it as UTF-8."))
    if not length:
        raise raw.no_samples(path)

    def parsed(rows: int = raw.block_rows(layout.width)) -> Iterator[raw.RawRows]:
        batches = _batches(islice(_sample_lines(path, layout), length), rows)
        return map(_Parser(path, layout).parse, batches)

    top = next(parsed(time_column.ROWS)).rows
    header = Header(
        width=len(layout.numeric),
        labels=tuple(_unescaped(layout.labels[column]) for column in layout.numeric),
        units=tuple(layout.units[column] for column in layout.numeric),
        name=path.name,
    )
    header = vendors.describe(path, header, layout, top, options)
    column, time = _clock(layout, header, top)
    if time and header.rate is None:
        header = replace(header, rate=time.rate)
    vendors_own = bool(header.hints)
    if any(SIMULATED in cell for cell in (layout.preamble, *layout.head[0])):
        header = replace(header, hints={**header.hints, "simulated": "true"})
    if not (time and time.exact) or vendors_own:
        return raw.RawFile(header, length, parsed, notices=notices)

    def blocks() -> Iterator[raw.RawRows]:
        return _with_gaps(path, parsed(), column, time)

    end = parser.parse([last]).rows[0, column] if not cut else np.nan
    even = abs((end - top[0, column]) * time.scale * time.rate - (length - 1)) < 0.5
    missing = 0 if even else sum(block.missing for block in blocks())
    return raw.RawFile(header, length + missing, blocks, notices=notices)
