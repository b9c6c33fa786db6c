"""Excel workbooks (.xlsx) as rows of text, spelt as in a CSV file with decimal points."""

import csv
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from rtmon.errors import UserError, listing
from rtmon.formats import raw

_Rows = Iterator[list[str]]
_FEWEST_SAMPLES = 100


def is_workbook(path: Path) -> bool:
    """Whether ``path`` is a workbook, whatever its name."""
    with raw.reading(path), path.open("rb") as file:
        if file.read(4) != b"PK\3\4":
            return False
        with raw.parser_errors(path), zipfile.ZipFile(file) as archive:
            return "xl/workbook.xml" in archive.namelist()


def _text(value: Any) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)


def _rows(sheet: Any) -> _Rows:
    sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the sheet short.
    for row in sheet.iter_rows(values_only=True):
        yield [_text(value) for value in row]


@contextmanager
def _sheets(path: Path, *, formulas: bool = False) -> Iterator[list[Any]]:
    from openpyxl import load_workbook

    with raw.reading(path), path.open("rb") as file, raw.parser_errors(path):
        book = load_workbook(file, read_only=True, data_only=not formulas)
        with closing(book):
            yield [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]


def read_sheets(path: Path) -> list[list[list[str]]]:
    """The rows of each sheet of a small workbook. A formula gives the value saved with it."""
    with _sheets(path) as sheets, _sheets(path, formulas=True) as sources:
        for sheet, source in zip(sheets, sources, strict=True):
            sheet.reset_dimensions()
            source.reset_dimensions()
            for values, cells in zip(sheet.iter_rows(), source.iter_rows(), strict=True):
                for value, cell in zip(values, cells, strict=True):
                    if cell.data_type == "f" and value.value is None and value.data_type == "n":
                        raise UserError(
                            f"The formula in {cell.coordinate} of {path.name} has no saved value.",
                            "Open the workbook in a spreadsheet program and save it again.",
                        )
        return [list(_rows(sheet)) for sheet in sheets]


def to_csv(path: Path, folder: Path) -> Path:
    """Write the sheet that holds a recording as CSV, under the workbook's name."""
    with _sheets(path) as sheets:
        sizes = [sum(map(any, islice(_rows(sheet), _FEWEST_SAMPLES * 2))) for sheet in sheets]
        if not any(sizes):
            raise raw.no_samples(path)
        long = [s for s, size in zip(sheets, sizes, strict=True) if size > _FEWEST_SAMPLES]
        if len(long) > 1:
            raise UserError(
                f"Any of the sheets {listing(sheet.title for sheet in long)} in {path.name} "
                "could be the EEG.",
                "Save the EEG's sheet as a file of its own.",
            )
        sheet = sheets[sizes.index(max(sizes))]
        with (folder / path.name).open("w", encoding="utf-8", newline="") as file:
            writer, width = csv.writer(file, lineterminator="\n"), 0
            for row in _rows(sheet):
                width = max(width, len(row))  # A workbook stores no empty cells at a row's end.
                if width == 1:  # A CSV file that was opened with the wrong separator.
                    file.write("".join(row) + "\n")
                else:
                    writer.writerow(row + [""] * (width - len(row)))
    return folder / path.name
