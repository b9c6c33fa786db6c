"""Row parsing for text recordings: lines to numbers and markers."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from rtmon.errors import UserError
from rtmon.formats import raw
from rtmon.formats.text import delimited
from rtmon.formats.text.layout import EVENT_LABEL, NO_NUMBER, OPENVIBE_EVENTS, Layout
from rtmon.formats.text.marker_cells import read_cell
from rtmon.stream import Floats, Marker

_RUN_LINES = 64
_BLOCK_CHARS = 1 << 22

Line = tuple[int, str, tuple[str, ...]]
"""A sample's line number and text, and the events that had rows of their own just before it."""


def sample_lines(path: Path, layout: Layout, after: list[str] | None = None) -> Iterator[Line]:
    """Each line that is a sample. Events that follow the last are added to ``after``."""
    empty_cell = (layout.dialect.delimiter or " ") * 2
    events: list[str] = []
    for number, line in delimited.records(path):
        if delimited.is_blank(line):
            continue
        if layout.event_time is not None and empty_cell in line:
            cells = layout.dialect.split(line)
            if layout.is_event(cells):
                events += [t for c in layout.events if c < len(cells) for t in read_cell(cells[c])]
                continue
        if number >= layout.first_line:
            yield number, line, tuple(events)
            events.clear()
    if after is not None:
        after += events


def batches(lines: Iterator[Line], rows: int) -> Iterator[list[Line]]:
    """Group ``lines`` into lists of at most ``rows``, and of bounded size."""
    batch: list[Line] = []
    size = 0
    for line in lines:
        batch.append(line)
        size += len(line[1])
        if len(batch) == rows or size > _BLOCK_CHARS:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


class Parser:
    """Row parser. It uses NumPy on plain lines, and goes cell by cell on the rest."""

    def __init__(self, path: Path, layout: Layout) -> None:
        self._path = path
        self._layout = layout
        # Spreadsheets drop trailing empty cells; where none is ever empty, a short row is damage.
        most = 0.9 * (len(layout.head) - 1)
        filled = [c for c in layout.numeric if sum(bool(row[c]) for row in layout.head) >= most]
        self.least = max(filled, default=0) + 1
        # A column that is never empty gives a state, and only its changes are events.
        states = (c for c in layout.events if all(row[c] for row in layout.head))
        self._states = dict.fromkeys(() if layout.own else states, "")
        self._arff = "@data" in layout.preamble.lower()

    def parse(self, batch: Sequence[Line]) -> raw.RawRows:
        markers = [Marker(index, text) for index, line in enumerate(batch) for text in line[2]]
        pieces = []
        # In short runs, so that one line with a marker slows few others.
        for start in range(0, len(batch), _RUN_LINES):
            run = batch[start : start + _RUN_LINES]
            try:
                pieces.append(self._parse_with_numpy([line for _, line, _ in run]))
            except ValueError:
                rows = [self._row(i, n, line, markers) for i, (n, line, _) in enumerate(run, start)]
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
        cells = max(counts) + 1
        if len(counts) > 1 or cells <= layout.numeric[-1]:
            raise ValueError
        if layout.dialect.decimal == "," and mark != ",":
            whole = whole.replace(",", ".")
        whole = f"\n{whole}\n"
        for left, right in ((mark, mark), (mark, mark), (mark, "\n"), ("\n", mark)):
            whole = whole.replace(left + right, f"{left}nan{right}")
        unused = (*(c for c in layout.events if c < cells), *range(layout.width, cells))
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
            if self._arff:
                cell = cell.strip("'?")
            elif layout.labels[column] == OPENVIBE_EVENTS[0]:
                cell = cell.replace(":", " | ")
            markers += [Marker(index, text) for text in read_cell(cell)]
        row = []
        for column in layout.numeric:
            cell = cells[column]
            try:
                row.append(np.nan if cell.lower() in NO_NUMBER else layout.dialect.number(cell))
            except ValueError:
                if not EVENT_LABEL.fullmatch(layout.labels[column]):
                    raise self._not_a_number(number, column, cell) from None
                markers.append(Marker(index, cell))
                row.append(0.0)
        return row

    def _not_a_number(self, number: int, column: int, cell: str) -> UserError:
        fault = "could be read in two ways" if delimited.looks_numeric(cell) else "is not a number"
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
        return short or not delimited.looks_numeric(cells[last])
