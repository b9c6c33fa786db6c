"""Manifest reader: the CSV that gives each segment of a recording a subject and a target."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from os.path import isfile, realpath
from pathlib import Path
from unicodedata import normalize

import numpy as np

from rtmon.errors import UserError, listing
from rtmon.formats.text.delimited import looks_numeric
from rtmon.formats.text.small_table import Table, read_table
from rtmon.stream import Floats, SourceOptions

BASELINE = "baseline"

_LARGEST = 1e12
# Columns that would otherwise be ignored, and what was probably meant.
_MISNAMED = {"onset": "start", "begin": "start", "end": "stop", "channel": "channels"}


@dataclass(frozen=True, eq=False)
class Ratings:
    """A time series of ratings, in seconds from the first sample. NaN marks a missing one."""

    times: Floats
    values: Floats

    def at(self, times: Floats) -> Floats:
        """Interpolated, and NaN outside the rated span. A single rating holds throughout."""
        if len(self.times) == 1:
            return np.full(len(times), self.values[0])
        return np.interp(times, self.times, self.values, left=np.nan, right=np.nan)


@dataclass(frozen=True, eq=False)
class Trial:
    """A trial: one row of a manifest. No split divides its windows."""

    source: str
    """An absolute path, or ``sim:...``."""
    subject: str
    label: str | None = None
    ratings: Ratings | None = None
    start: float = 0.0
    stop: float = math.inf
    options: SourceOptions = SourceOptions()  # noqa: RUF009 - it is frozen
    line: int = 0

    @property
    def is_baseline(self) -> bool:
        return self.label == BASELINE

    @property
    def file_name(self) -> str:
        return self.source if self.source.startswith("sim:") else Path(self.source).name

    def __str__(self) -> str:
        return f"{self.file_name} (line {self.line})"


def is_missing(cell: str) -> bool:
    return cell.casefold() in ("", "n/a", "na", "nan", "#n/a", "null")


def records(path: Path, required: Sequence[str]) -> tuple[Table, Iterator[tuple[int, dict]]]:
    """A table, and each row as its line and its cells by their column's name in lower case."""
    table = read_table(path, header=required)
    header = [cell.casefold() for cell in table.rows[0]] if table.rows else []
    if missing := [name for name in required if name not in header]:
        raise UserError(
            f"{path.name} has no column {listing(missing)} (it has {listing(header, 8)}).",
            f"Put {listing(required)} among the names in its first row.",
        )
    if twice := {name for name in header if name and header.count(name) > 1}:
        raise UserError(f"{path.name} has two columns called {twice.pop()}.", "Remove one.")
    for line, row in zip(table.line_numbers, table.rows, strict=True):
        if len(row) > len(header):
            raise UserError(
                f"Line {line} of {path.name} has more cells than there are columns.",
                "Put quotation marks around a cell that holds the separator.",
            )
    cells = (dict(zip(header, row, strict=True)) for row in table.rows[1:])
    return table, zip(table.line_numbers[1:], cells, strict=True)


def number(table: Table, cells: dict[str, str], name: str, place: str) -> float | None:
    """The cell ``name`` of the row at ``place``, or None if it is marked as missing."""
    cell = cells.get(name, "")
    if is_missing(cell):
        return None
    try:
        if abs(value := table.number(cell)) < _LARGEST:
            return value
    except ValueError:
        pass
    raise UserError(f"{place}: {name} is {cell!r}, which is not a plain number.", "Correct it.")


def read_ratings(path: Path) -> Ratings:
    """A CSV of ``time,value``, in which an empty value is a missing rating."""
    table, rows = records(path, ("time", "value"))
    pairs: list[tuple[float, float]] = []
    for line, cells in rows:
        place = f"Line {line} of {path.name}"
        time, value = (number(table, cells, name, place) for name in ("time", "value"))
        if time is None or (pairs and time < pairs[-1][0]):
            raise UserError(f"{place} has no time, or goes back in time.", "Give rising seconds.")
        pairs.append((time, math.nan if value is None else value))
    if all(math.isnan(value) for _, value in pairs):
        raise UserError(f"{path.name} holds no ratings.", "Add rows of time,value.")
    return Ratings(*np.array(pairs).T.copy())


def _resolve(folder: Path, cell: str) -> str:
    """Resolve a manifest's path against ``folder``. It may have been written on Windows."""
    if "\0" in cell:
        raise UserError(f"{cell!r} is not a file's name.", "Correct the manifest.")
    path = folder / (cell if isfile(folder / cell) else cell.replace("\\", "/"))  # noqa: PTH113
    # The file itself may be a link, as git-annex makes them; its companions are beside the link.
    return str(Path(realpath(path.parent)) / path.name)


def _trial(path: Path, table: Table, line: int, cells: dict[str, str]) -> Trial:
    place = f"Line {line} of {path.name}"
    file, subject = cells["file"], cells["subject"]
    label, rated = (
        None if is_missing(cells.get(n, "")) else cells[n] for n in ("label", "ratings")
    )
    needed = {"file": file, "subject": subject, "label or ratings": label or rated}
    if lacking := [name for name, cell in needed.items() if not cell]:
        raise UserError(
            f"{place} has no {listing(lacking)}.", "Give a file, a subject, and a label or ratings."
        )
    if label and normalize("NFKC", label).casefold().rstrip(".") == BASELINE:
        label, rated = BASELINE, None
    start, stop, rate = (number(table, cells, name, place) for name in ("start", "stop", "rate"))
    start, stop = start or 0.0, math.inf if stop is None else stop
    if not 0 <= start < stop:
        raise UserError(f"{place} runs from {start:g} s to {stop:g} s.", "Give 0 <= start < stop.")
    ratings = None
    if rated:
        if looks_numeric(rated):
            ratings = Ratings(np.zeros(1), np.array([number(table, cells, "ratings", place)]))
        else:
            ratings = read_ratings(Path(_resolve(path.parent, rated)))
    listed = cells.get("channels", "").replace(";", ",").replace("|", ",")
    names = (
        listed.split(",") if "," in listed or listed.upper().startswith("EEG ") else listed.split()
    )
    device = cells.get("device") or None
    options = SourceOptions(
        device=_resolve(path.parent, device) if device and device.endswith(".toml") else device,
        rate=rate,
        channels=tuple(name.strip() for name in names) or None,
        unit=cells.get("unit") or None,
    )
    source = file if file.startswith("sim:") else _resolve(path.parent, file)
    return Trial(source, subject, label, ratings, start, stop, options, line)


def _refuse_leaks(trials: Sequence[Trial], path: Path) -> None:
    files = {t: t.source if t.source.startswith("sim:") else realpath(t.source) for t in trials}
    scored = sorted((t for t in trials if not t.is_baseline), key=lambda t: (files[t], t.start))
    for first, second in pairwise(scored):
        if files[first] == files[second] and second.start < first.stop:
            raise UserError(
                f"Lines {first.line} and {second.line} of {path.name} cover the same part of "
                f"{first.file_name}, which could then be both trained on and tested on.",
                "Give them start and stop times that do not overlap.",
            )
    for kind in ("subject", "label"):
        spellings: dict[str, str] = {}
        for name in filter(None, (getattr(trial, kind) for trial in trials)):
            plain = re.sub(r"(?<![\d.])0+(?=\d)", "", name.casefold())
            if spellings.setdefault(plain, name) != name:
                raise UserError(
                    f"{path.name} has both {spellings[plain]!r} and {name!r} as a {kind}.",
                    "Spell it one way.",
                )


def read_manifest(path: Path) -> list[Trial]:
    """Every row, baselines too. The scored rows all have ratings, or else all have labels."""
    table, rows = records(path, ("file", "subject"))
    header = {cell.casefold() for cell in table.rows[0]}
    for wrong, right in _MISNAMED.items():
        if wrong in header and right not in header:
            raise UserError(
                f"{path.name} has a column {wrong}, which rtmon does not read.",
                f"Call it {right}, or remove it.",
            )
    trials = [_trial(path, table, line, cells) for line, cells in rows]
    scored = [trial for trial in trials if not trial.is_baseline]
    if not scored:
        raise UserError(f"{path.name} has no trials.", "Add rows with a label or ratings.")
    if not (all(t.ratings for t in scored) or all(t.label and not t.ratings for t in scored)):
        raise UserError(
            f"Some rows of {path.name} have ratings and some do not.",
            "Give all but the baselines one or the other.",
        )
    _refuse_leaks(trials, path)
    return trials
