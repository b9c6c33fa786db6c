"""Export as CSV: time in seconds, microvolts in full precision, and markers."""

import csv
import io
import re
from collections.abc import Iterable
from typing import BinaryIO

from rtmon.stream import Chunk, StreamInfo


def as_text(text: str) -> str:
    """On one line, and behind an apostrophe if a spreadsheet would run it as a formula."""
    line = " ".join(text.split())
    return f"'{line}" if re.match(r"'*[-=+@]", line) else line


def write(file: BinaryIO, info: StreamInfo, chunks: Iterable[Chunk]) -> None:
    """A missing sample has its time and empty cells. A bar parts the markers of one sample."""
    text = io.TextIOWrapper(file, encoding="utf-8", newline="")
    writer = csv.writer(text, lineterminator="\n")
    # Without its unit, so slow a time column could as well be in milliseconds.
    time = "time" if info.rate >= 10 else "time_s"
    writer.writerow([time, *map(as_text, info.channels), "marker"])
    sample = 0
    markers: dict[int, list[str]] = {}
    for chunk in chunks:
        for marker in chunk.markers:
            markers.setdefault(max(marker.sample, sample), []).append(as_text(marker.text))
        for row in chunk.samples.tolist():
            values = (value if value == value else "" for value in row)
            seconds = f"{sample / info.rate:.9f}"
            writer.writerow([seconds, *values, " | ".join(markers.pop(sample, ()))])
            sample += 1
    text.detach()
