"""Reader for delimited text, one sample a row: plain CSV and the vendors' variants."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from rtmon.devices.roles import role_of
from rtmon.errors import listing
from rtmon.formats import raw, time_column
from rtmon.formats.text import clock, delimited, vendors
from rtmon.formats.text.layout import Layout, detect_layout
from rtmon.formats.text.marker_cells import SIMULATED, marks_simulation
from rtmon.formats.text.rows import Line, Parser, batches, sample_lines
from rtmon.stream import Header, Marker, Notice, SourceOptions
from rtmon.text import unescaped


def _unread_text(layout: Layout) -> list[Notice]:
    """A notice for columns of text whose names do not say what they hold."""
    unread = [
        label or f"column {column + 1}"
        for column, label in enumerate(layout.labels)
        if column not in layout.numeric + layout.events
        and role_of(label) in ("eeg", "marker", "label")
        and any(re.search(r"[^\W\d]{2}", row[column]) for row in layout.head)
    ]
    text = f"Columns of text are left out: {listing(unread)}. To get markers, call one 'marker'."
    return [Notice("columns", text, "info")] if unread else []


def read(path: Path, options: SourceOptions) -> raw.RawFile:
    """Open a text recording."""
    vendors.refuse_marker_list(path)
    layout = detect_layout(path)
    parser = Parser(path, layout)
    length, after = 0, list[str]()
    first: Line = (0, "", ())
    last = first
    for last in sample_lines(path, layout, after):
        first = first if length else last
        length += 1
    notices = _unread_text(layout)
    if cut := parser.is_truncated(last[1]):
        length -= 1
        after = [*last[2], *after]
        notices.append(raw.truncated(path))
    if layout.events and delimited.is_legacy(path):
        doubt = f"{path.name} is not UTF-8, so its markers are read as Windows-1252. "
        notices.append(Notice("encoding", doubt + "If they look wrong, save it as UTF-8."))
    if not length:
        raise raw.no_samples(path)
    clock.check_last_time(path, layout, *last[:2])

    def parsed(rows: int = raw.block_rows(layout.width)) -> Iterator[raw.RawRows]:
        lines = islice(sample_lines(path, layout), length)
        return map(Parser(path, layout).parse, batches(lines, rows))

    top = next(parsed(time_column.ROWS)).rows
    header = Header(
        width=len(layout.numeric),
        labels=tuple(unescaped(layout.labels[column]) for column in layout.numeric),
        units=tuple(layout.units[column] for column in layout.numeric),
        name=path.name,
        hints={"exporter": "rtmon"} if layout.own else {},
    )
    header = vendors.describe(path, header, layout, top, options)
    top_lines = (line for _, line, _ in islice(sample_lines(path, layout), len(top)))
    column, time = clock.find_clock(layout, header, top, top_lines)
    if time and header.rate is None:
        notices += [] if layout.own else clock.check_speed(path, time, options)
        header = replace(header, rate=clock.measured_rate(header, time, options))
    vendors_own = "device" in header.hints or "model" in header.hints
    if SIMULATED in layout.preamble or any(map(marks_simulation, layout.dialect.split(first[1]))):
        header = replace(header, hints={**header.hints, "simulated": "true"})

    exact = time if time and time.exact and not vendors_own else None

    def blocks() -> Iterator[raw.RawRows]:
        return clock.with_gaps(path, parsed(), column, exact) if exact else parsed()

    total = length
    if exact:
        end = parser.parse([last]).rows[0, column] if not cut else np.nan
        if not abs((end - top[0, column]) * exact.scale * exact.rate - (length - 1)) < 0.5:
            total += sum(block.missing for block in blocks())
    return raw.RawFile(header, total, blocks, [Marker(total - 1, text) for text in after], notices)
