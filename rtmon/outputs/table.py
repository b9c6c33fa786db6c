"""Hops as the rows of a CSV file."""

import csv
import io
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import msgspec

from rtmon.formats.text.writer import as_text
from rtmon.pipeline import Hop
from rtmon.stored import check_output, replacing


def _line(cells: Sequence[str]) -> bytes:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(cells)
    return line.getvalue().encode(errors="replace")


@contextmanager
def feature_table(
    path: Path | None, names: Sequence[str], models: Sequence[str], marked: bool = False
) -> Iterator[Callable[[Hop], None]]:
    """Give a function that writes one row. The file appears once whole; None is standard output."""
    columns = ["time", *names, *(f"estimate.{model}" for model in models)]
    blank = [None] * len(names)

    def write(hop: Hop) -> None:
        estimates = [hop.estimates[m].value if m in hop.estimates else None for m in models]
        # A JSON array of numbers is a CSV row, and is made many times faster than by `csv`.
        row = msgspec.json.encode([hop.time, *(hop.values.tolist() or blank), *estimates])
        file.write(row[1:-1].replace(b"null", b""))
        file.write(_line(["", as_text(hop.marker or "")]) if marked else b"\n")

    with ExitStack() as stack:
        file = sys.stdout.buffer
        if path is not None:
            if not path.exists() or path.is_dir():
                check_output(path, overwrite=True)
            file = stack.enter_context(stack.enter_context(replacing(path)).open("wb"))
        file.write(_line(columns + ["marker"] * marked))
        yield write
        file.flush()
