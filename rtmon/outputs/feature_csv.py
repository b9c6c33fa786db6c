"""Hops as the rows of a CSV file."""

import csv
import io
import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import msgspec

from rtmon.pipeline import Hop
from rtmon.stored import check_output, replacing
from rtmon.text import as_text


def _line(cells: Sequence[str]) -> bytes:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(cells)
    return line.getvalue().encode(errors="replace")


def number_columns(names: Sequence[str], models: Sequence[str]) -> list[str]:
    """The names of the columns that `number_row` fills."""
    return ["time", *names, *(f"estimate.{model}" for model in models)]


def number_row(hop: Hop, names: Sequence[str], models: Sequence[str]) -> list[float]:
    """A hop's time, features and estimates, with NaN for a null."""
    estimates = (hop.estimates[m].value if m in hop.estimates else None for m in models)
    values = hop.values.tolist() or [math.nan] * len(names)
    return [hop.time, *values, *(math.nan if value is None else value for value in estimates)]


@contextmanager
def feature_table(
    path: Path | None, names: Sequence[str], models: Sequence[str], marked: bool = False
) -> Iterator[Callable[[Hop], None]]:
    """Give a function that writes one row. The file appears once whole; None is standard output."""

    def write(hop: Hop) -> None:
        # A JSON array of numbers is a CSV row, and is made many times faster than by `csv`.
        row = msgspec.json.encode(number_row(hop, names, models))
        file.write(row[1:-1].replace(b"null", b""))
        file.write(_line(["", as_text(hop.marker or "")]) if marked else b"\n")

    with ExitStack() as stack:
        file = sys.stdout.buffer
        if path is not None:
            if not path.exists() or path.is_dir():
                check_output(path, overwrite=True)
            file = stack.enter_context(stack.enter_context(replacing(path)).open("wb"))
        file.write(_line(number_columns(names, models) + ["marker"] * marked))
        yield write
        file.flush()
