"""Small tables that are read whole, such as manifests, from delimited text or a workbook."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from rtmon.formats import workbook
from rtmon.formats.text.delimited import PADDING, Dialect, is_blank, records, sniff

_Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Table:
    """A small table, such as a manifest."""

    rows: list[list[str]]
    """Trimmed cells. Every row is at least as long as the first."""
    line_numbers: list[int]
    """Where each row starts in the file, counted from 1."""
    dialect: Dialect

    def number(self, cell: str) -> float:
        """The value of ``cell``. Raises ValueError if it has none, or could have two."""
        return self.dialect.number(cell)


def _text_rows(path: Path, dialect: Dialect) -> Iterator[_Row]:
    begun = False
    for number, line in records(path):
        if not re.match(r'"?sep=.', line, re.IGNORECASE) and (begun or not is_blank(line)):
            begun = True
            yield number, dialect.split(line)


def _trimmed(rows: Iterable[_Row]) -> list[_Row]:
    found = []
    for number, row in rows:
        cells = [cell.strip(PADDING) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            found.append((number, cells))
    return found


def read_table(path: Path, *, header: Sequence[str] = ()) -> Table:
    """Read a whole table, leaving out empty rows and trailing empty columns.

    If a row holds every name in ``header``, in any letter case, it becomes the first row and the
    titles above it are dropped. Of a workbook, the first sheet with such a row is read.
    """
    if workbook.is_workbook(path):
        dialect = Dialect()
        sheets = [_trimmed(enumerate(rows, 1)) for rows in workbook.read_sheets(path)]
    else:
        dialect = sniff(path)
        sheets = [_trimmed(_text_rows(path, dialect))]
    wanted = {name.casefold() for name in header}
    headed = (
        sheet[index:]
        for sheet in sheets
        for index, (_, row) in enumerate(sheet)
        if wanted <= {cell.casefold() for cell in row}
    )
    found = next(headed, None) or next(filter(None, sheets), [])
    width = len(found[0][1]) if found else 0
    rows = [cells + [""] * (width - len(cells)) for _, cells in found]
    return Table(rows, [number for number, _ in found], dialect)
