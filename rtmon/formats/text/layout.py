"""Layout detection for text recordings: the first row of samples, the labels and units."""

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from statistics import median

from rtmon.channels import electrode
from rtmon.devices.roles import LABEL_NAMES
from rtmon.errors import UserError
from rtmon.formats import raw, time_column
from rtmon.formats.text import delimited
from rtmon.formats.text.labels import arff_attributes, header_rows, split_unit

NO_NUMBER = delimited.MISSING | {"?"}
"""Cells that stand for a missing number, in lower case."""
EVENT_LABEL = re.compile(
    r"(marker|event|annotation|trigger|stim|stimulus|comment|note|element|label)s?"
    rf"[ _]?(\d*|name|text)|{LABEL_NAMES}",
    re.IGNORECASE,
)
OPENVIBE_EVENTS = ("Event Id", "Event Date", "Event Duration")
"""OpenViBE's last columns. A colon separates the events of one row."""

# Numbers that rtmon does not read. They are refused, lest their column pass for one of text.
_ODD_NUMBER = re.compile(r"\(\d[\d.,]*\)|\d[\d.,]*-|[-+]?\d[\d.,]* ?[uµμm]?V")
_HEAD_ROWS = 400
_HEAD_CELLS = 200_000
_Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Layout:
    """Layout of a text recording."""

    dialect: delimited.Dialect
    preamble: str
    """Everything above the samples."""
    first_line: int
    width: int
    labels: tuple[str, ...]
    """One for each column, empty where the file gives none; so are ``units``."""
    units: tuple[str, ...]
    numeric: tuple[int, ...]
    """The columns of numbers."""
    events: tuple[int, ...]
    """The columns whose text is a marker."""
    head: list[list[str]]
    """The cells of the first rows of samples."""
    own: bool
    """Whether the table is as `writer.write_csv` writes it."""
    event_time: int | None
    """The time column, if events may have rows of their own between the samples."""

    def is_event(self, cells: list[str]) -> bool:
        """Whether a row holds a time and an event but no values, and so is not a sample."""
        time, cells = self.event_time, cells + [""] * (self.width - len(cells))
        return (
            time is not None
            and not any(cells[column] for column in self.numeric if column != time)
            and any(map(str.isdigit, cells[time]))
            and any(cells[column] for column in self.events)
        )


def _is_word(cell: str) -> bool:
    numeric = delimited.looks_numeric(cell) or _ODD_NUMBER.fullmatch(cell)
    return cell.lower() not in NO_NUMBER and not numeric


def _is_value(cell: str) -> bool:
    return bool(cell) and not _is_word(cell)


def _head(path: Path, dialect: delimited.Dialect) -> tuple[dict[int, str], list[_Row]]:
    """The first lines, and the cells of those that are not blank."""
    lines: dict[int, str] = {}
    rows: list[_Row] = []
    cells = 0
    for number, line in delimited.records(path):
        lines[number] = line
        if not delimited.is_blank(line):
            row = dialect.split(line)
            while row and not row[-1]:
                row.pop()
            raw.check_width(path, max(1, len(row)))
            rows.append((number, row))
            cells += len(row)
        if len(rows) >= _HEAD_ROWS or cells > _HEAD_CELLS or len(lines) > 100 * _HEAD_ROWS:
            break
    return lines, rows


def _word_columns(rows: list[_Row]) -> set[int]:
    """Columns with more words than numbers."""
    balance: dict[int, int] = {}
    for _, row in rows:
        for column, cell in enumerate(row):
            if cell:
                balance[column] = balance.get(column, 0) + (1 if _is_word(cell) else -1)
    return {column for column, words in balance.items() if words > 0}


def _counts_columns(row: list[str], below: list[str]) -> bool:
    """Whether ``row`` is a header of bare column numbers, as pandas writes."""
    cells = row[1:] if row[:1] == [""] else row
    counting = any(cells == [str(i + base) for i in range(len(cells))] for base in (0, 1))
    return counting and not all(cell.lstrip("-").isdigit() for cell in below)


def _first_sample(path: Path, rows: list[_Row]) -> int:
    """The index in ``rows`` of the first that looks like the later ones."""
    later = [row for row in rows if any(map(_is_value, row[1]))]
    later = later[len(later) // 2 :]
    if not later:
        raise raw.no_samples(path)
    words = _word_columns(later)
    usual = median(sum(map(_is_value, row)) for _, row in later)
    for index, (_, row) in enumerate(rows):
        kept = [cell for column, cell in enumerate(row) if column not in words]
        values, strays = sum(map(_is_value, kept)), sum(map(_is_word, kept))
        numbered = strays and all(cell.isdigit() or _is_word(cell) for cell in kept if cell)
        # A full row right under the labels is a sample even with a bad cell, which is reported.
        under_names = index and sum(map(_is_word, rows[index - 1][1])) >= usual
        faulty = (
            under_names and values + strays >= usual and any(map(delimited.looks_numeric, kept))
        )
        likely = values >= usual / 2 and values > strays
        if (likely or faulty) and not numbered and set(row) - {"", "-"}:
            below = rows[index + 1][1] if index + 1 < len(rows) else []
            return index + _counts_columns(row, below)
    raise UserError(
        f"{path.name} has no rows of numbers.", "Choose a recording with one sample a row."
    )


def _event_time(labels: list[str], rows: list[_Row], dialect: delimited.Dialect) -> int | None:
    """The time column, unless it steps evenly: then every row is a sample, even an empty one."""
    column = next((c for c, label in enumerate(labels) if time_column.is_time(label)), None)
    if column is None:
        return None
    try:
        times = [dialect.number(row[column]) for _, row in rows if any(row[column : column + 1])]
    except ValueError:
        return column
    steps = [later - earlier for earlier, later in pairwise(times)]
    return None if not steps or min(steps) > 0.55 * median(steps) else column


def detect_layout(path: Path) -> Layout:
    """Detect the layout from the first rows of a text file."""
    dialect = delimited.sniff(path)
    lines, rows = _head(path, dialect)
    first = _first_sample(path, rows)
    body = rows[first:]
    first_line = body[0][0]
    preamble = "".join(line for number, line in lines.items() if number < first_line)
    # Rows of events between the samples say nothing about the samples' columns.
    body = [row for row in body if any(map(_is_value, row[1][1:] or row[1]))] or body
    used = round(median(sum(map(bool, row)) for _, row in body))
    labels, units = header_rows([row for _, row in rows[:first]], used, dialect.delimiter or " ")
    attributes, nominal = arff_attributes(preamble)
    labels = attributes or labels
    if not labels and lines.get(first_line - 1, "").startswith("#"):
        commented = dialect.split(lines[first_line - 1].lstrip("# "))  # As NumPy writes it.
        labels = commented if len(commented) == used else []
    width = max(len(labels), sorted(len(row) for _, row in body)[len(body) // 2])
    if labels and len(labels) < width and any(row[width - 1 : width] for _, row in body):
        raise UserError(
            f"{path.name} names {len(labels)} columns, but line {first_line} has {width}.",
            "Name every column, and quote numbers or change the separator if decimals use commas.",
        )
    labels, units = ([*cells, *[""] * width][:width] for cells in (labels, units))
    for column, label in enumerate(labels):
        labels[column], units[column] = split_unit(label, units[column])
    head = [row + [""] * (width - len(row)) for _, row in body]
    own = labels[0] in ("time", "time_s") and labels[-1] == "marker"
    own &= rows[first][1][0] == "0.000000000"
    words = {c for c in _word_columns(rows[first:]) if c < width and not electrode(labels[c])}
    empty = {column for column in range(width) if not any(row[column] for row in head)}
    sparse = {c for c in range(width) if sum(not row[c] for row in head) > len(head) / 2}
    events = {c for c in words | sparse if EVENT_LABEL.fullmatch(labels[c])}
    events |= {*nominal, *[width - 1] * own}
    skipped = words | {column for column in empty if not labels[column]}
    if tuple(labels[-3:]) == OPENVIBE_EVENTS:
        events.add(width - 3)
        skipped |= {width - 2, width - 1}
    numeric = sorted(set(range(width)) - skipped - events)
    if labels[0] == "" and any(labels) and numeric[:1] == [0]:
        numeric.pop(0)  # The row index of a data frame.
    if not numeric:
        raise raw.no_samples(path)
    return Layout(
        dialect,
        preamble,
        first_line,
        width,
        tuple(labels),
        tuple(units),
        tuple(numeric),
        tuple(sorted(events)),
        head,
        own,
        _event_time(labels, rows[first:], dialect) if events else None,
    )
