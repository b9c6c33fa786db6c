"""CSV writer: time in seconds, microvolts in full precision, and markers."""

import csv
import io
import re
from collections.abc import Iterable
from typing import BinaryIO

from rtmon.stream import Chunk, StreamInfo

SIMULATED = "rtmon: simulated EEG"
"""As a marker of the first sample, this marks simulated EEG."""


def as_text(text: str) -> str:
    """Escape a CSV cell: one line, with an apostrophe if a spreadsheet would see a formula."""
    line = " ".join(text.split())
    return f"'{line}" if re.match(r"'*[-=+@]", line) else line


def write_csv(file: BinaryIO, info: StreamInfo, chunks: Iterable[Chunk]) -> None:
    """Write CSV. A missing sample has empty cells. ``|`` separates the markers of one sample."""
    text = io.TextIOWrapper(file, encoding="utf-8", newline="")
    writer = csv.writer(text, lineterminator="\n")
    # Below 10 Hz, a time column with no unit could be mistaken for milliseconds.
    time = "time" if info.rate >= 10 else "time_s"
    writer.writerow([time, *map(as_text, info.channels), "marker"])
    sample = 0
    markers: dict[int, list[str]] = {0: [SIMULATED]} if info.simulated else {}
    for chunk in chunks:
        for marker in chunk.markers:
            markers.setdefault(max(marker.sample, sample), []).append(as_text(marker.text))
        for row in chunk.samples.tolist():
            values = (value if value == value else "" for value in row)
            seconds = f"{sample / info.rate:.9f}"
            writer.writerow([seconds, *values, " | ".join(markers.pop(sample, ()))])
            sample += 1
    text.detach()
