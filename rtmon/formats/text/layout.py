"""Layout detection for text recordings: the first row of samples, the labels and units."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from rtmon.channels import electrode
from rtmon.errors import UserError
from rtmon.formats import raw
from rtmon.formats.text import table

MISSING = frozenset(("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "inf", "-inf"))
MISSING |= {"infinity", "-infinity", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"}
EVENT_LABEL = re.compile(
    r"(marker|event|annotation|trigger|stim|label|comment|note|element)s?\d*", re.IGNORECASE
)

_HEAD_ROWS = 400
_HEAD_CELLS = 200_000
_UNIT = r"[uµμmn]?V|(?:micro|milli)?volts?|[mun]?s|sec|seconds"
_WITH_UNIT = re.compile(rf"(.+?)\s*(?:[(\[]({_UNIT})[)\]]|[_ /]([uµμm]V))", re.IGNORECASE)
_Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Layout:
    """Layout of a text recording."""

    dialect: table.Dialect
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


def _is_word(cell: str) -> bool:
    return cell.lower() not in MISSING and not table.looks_numeric(cell)


def _is_value(cell: str) -> bool:
    return bool(cell) and not _is_word(cell)


def _head(path: Path, dialect: table.Dialect) -> tuple[dict[int, str], list[_Row]]:
    """The first lines, and the cells of those that are not blank."""
    lines: dict[int, str] = {}
    rows: list[_Row] = []
    cells = 0
    for number, line in table.records(path):
        lines[number] = line
        if not table.is_blank(line):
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
        faulty = under_names and values + strays >= usual and any(map(table.looks_numeric, kept))
        likely = values >= usual / 2 and values > strays
        if (likely or faulty) and not numbered and set(row) - {"", "-"}:
            below = rows[index + 1][1] if index + 1 < len(rows) else []
            return index + _counts_columns(row, below)
    raise UserError(
        f"{path.name} has no rows of numbers.", "Choose a recording with one sample a row."
    )


def _names(above: list[list[str]], used: int) -> tuple[list[str], list[str]]:
    """The row of labels among the rows above the samples, and the row of units if any."""
    units: list[str] = []
    if len(above) > 1:
        bare = [cell.strip("()[]") for cell in above[-1]]
        known = [re.fullmatch(f"{_UNIT}|-", cell, re.IGNORECASE) for cell in bare]
        if sum(map(bool, known)) > len(bare) / 3:
            units, above = bare, above[:-1]
    for row in reversed(above):
        # TestBench names the columns in one cell of its only header line.
        for cell in row:
            if cell.lower().startswith("labels:"):
                return cell[len("labels:") :].split(), []
        if sum(map(bool, row)) >= max(used - 1, math.ceil(used / 2 + 0.1)):
            return row, units
    # Too few names for a header, but no title either: decimal commas may have split the cells.
    if above and len(above[-1]) > 1 and any(map(electrode, above[-1])):
        return above[-1], units
    return [], units


def detect_layout(path: Path) -> Layout:
    """Detect the layout from the first rows of a text file."""
    dialect = table.sniff(path)
    lines, rows = _head(path, dialect)
    first = _first_sample(path, rows)
    body = rows[first:]
    first_line = body[0][0]
    used = round(median(sum(map(bool, row)) for _, row in body))
    labels, units = _names([row for _, row in rows[:first]], used)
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
        if match := _WITH_UNIT.fullmatch(label):
            labels[column], units[column] = match[1], match[2] or match[3]
    head = [row + [""] * (width - len(row)) for _, row in body]
    words = _word_columns(body)
    empty = {column for column in range(width) if not any(row[column] for row in head)}
    sparse = {c for c in range(width) if sum(not row[c] for row in head) > len(head) / 2}
    events = [c for c in sorted(words | sparse) if c < width and EVENT_LABEL.fullmatch(labels[c])]
    unnamed = {column for column in empty if not labels[column]}
    numeric = [c for c in range(width) if c not in words and c not in events and c not in unnamed]
    if labels[0] == "" and any(labels) and numeric[:1] == [0]:
        numeric.pop(0)  # The row index of a data frame.
    if not numeric:
        raise raw.no_samples(path)
    preamble = "".join(line for number, line in lines.items() if number < first_line)
    return Layout(
        dialect,
        preamble,
        first_line,
        width,
        tuple(labels),
        tuple(units),
        tuple(numeric),
        tuple(events),
        head,
    )
