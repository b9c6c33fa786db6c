"""Writers for manifests and ratings files."""

import csv
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from rtmon.formats.text.delimited import looks_numeric
from rtmon.stored import replacing
from rtmon.text import as_text


class Row(NamedTuple):
    """A manifest row to be written."""

    file: Path
    subject: str
    label: str = ""
    ratings: float | Path | None = None
    start: float | None = None
    stop: float | None = None
    channels: str = ""


def write_csv(lines: Iterable[Sequence[object]], path: Path) -> None:
    with replacing(path) as partial, partial.open("w", newline="", encoding="utf-8") as out:
        csv.writer(out, lineterminator="\n").writerows(lines)


def write_manifest(rows: Sequence[Row], path: Path) -> None:
    """Write a manifest, with paths relative to ``path`` where they are on its drive."""

    def named(file: Path) -> str:
        file = file.parent.resolve() / file.name
        if file.anchor == path.parent.resolve().anchor:
            file = Path(os.path.relpath(file, path.parent.resolve()))
        return re.sub(r"^(?=[-=+@]|sim:)", "./", file.as_posix())

    def cells(row: Row) -> list[object]:
        names = (
            name if looks_numeric(name) else as_text(name) for name in (row.subject, row.label)
        )
        ratings = named(row.ratings) if isinstance(row.ratings, Path) else row.ratings
        return [named(row.file), *names, ratings, row.start, row.stop, as_text(row.channels)]

    write_csv([Row._fields, *map(cells, rows)], path)


def write_ratings(points: Sequence[tuple[float, float | None]], path: Path) -> None:
    """Write (seconds, value) points. A value of None starts a segment that is not rated."""
    write_csv([("time", "value"), *points], path)
