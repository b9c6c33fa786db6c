"""The clock of a text recording: its time column, the rate that it shows, and its gaps."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtmon.devices import detect
from rtmon.errors import UserError
from rtmon.formats import raw, time_column
from rtmon.formats.text.layout import NO_NUMBER, Layout
from rtmon.formats.time_column import Clock
from rtmon.stream import Floats, Header, Marker, Notice, SourceOptions

_SLOWEST_RATE = 5.0
_TIME_OF_DAY = re.compile(r"(\d\d?):(\d\d):(\d\d)(?:[.,:](\d+))?")
_MINUTES = re.compile(r"(\d+):(\d\d)[.,](\d+)")  # As a spreadsheet shortens a time.


def _seconds(cell: str) -> tuple[float, int]:
    """The seconds that a written time shows, and the period after which they start again."""
    if match := _TIME_OF_DAY.search(cell):
        hours, minutes, seconds, part = match.groups("0")
        return int(hours) * 3600 + int(minutes) * 60 + float(f"{seconds}.{part}"), 86400
    if match := _MINUTES.fullmatch(cell):
        return int(match[1]) * 60 + float(f"{match[2]}.{match[3]}"), 3600
    return np.nan, 0


def _written_clock(cells: list[str]) -> Clock | None:
    times, periods = np.array([_seconds(cell) for cell in cells]).T
    known = np.isfinite(times)
    times[known] = np.unwrap(times[known], period=periods.max() or 1)
    # These are a computer's stamps, as Unix times are.
    found = time_column.from_times(times + 1e9, unit="s")
    return found and replace(found, exact=False)


def find_clock(
    layout: Layout, header: Header, rows: Floats, lines: Iterable[str]
) -> tuple[int, Clock | None]:
    """Find the time column among a file's first ``rows`` or ``lines``, and estimate its clock."""
    for column, label in enumerate(header.labels):
        if time_column.is_time(label):
            unit = header.units[column]
            return column, time_column.from_times(rows[:, column], label=label, unit=unit)
    for column, label in enumerate(layout.labels):
        if time_column.is_time(label):
            cells = (layout.dialect.split(line)[column : column + 1] for line in lines)
            return 0, _written_clock(["".join(cell) for cell in cells])
    return 0, None


def measured_rate(header: Header, clock: Clock, options: SourceOptions) -> float:
    """The clock's rate or, if its stamps are uneven and close to it, the device's."""
    profile = None if clock.exact else detect(header, options)
    near = (
        rate for rate in (profile.rates if profile else ()) if abs(clock.rate / rate - 1) < 0.03
    )
    return next(near, clock.rate)


def check_speed(path: Path, clock: Clock, options: SourceOptions) -> list[Notice]:
    """Refuse a table of summaries, such as band powers. With ``--rate`` it is only a warning."""
    if clock.rate >= _SLOWEST_RATE:
        return []
    cause = f"{path.name} has a row every {1 / clock.rate:.2g} s ({clock.rate:.2g} Hz)"
    cause += ", which is too slow for raw EEG."
    if options.rate is not None:
        return [Notice("rate", f"By its times, {cause} It is read at {options.rate:g} Hz.")]
    raise UserError(
        cause,
        "Record or export every sample; in Mind Monitor, set Recording Interval to Constant.",
    )


def check_last_time(path: Path, layout: Layout, number: int, line: str) -> None:
    """Refuse a last row with a word such as "Total" in place of its time."""
    for label, cell in zip(layout.labels, layout.dialect.split(line), strict=False):
        if time_column.is_time(label) and cell.lower() not in NO_NUMBER and cell.isalpha():
            raise UserError(
                f"On line {number} of {path.name}, {cell[:40]!r} in column {label} is not a time.",
                "Delete that line if it is not a sample.",
            )


def with_gaps(
    path: Path, blocks: Iterator[raw.RawRows], column: int, time: Clock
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
