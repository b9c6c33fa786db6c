"""CSV writer: time in seconds, microvolts in full precision, and markers."""

import csv
import io
from collections.abc import Iterable
from typing import BinaryIO

from rtmon.formats.text.marker_cells import SIMULATED, write_cell
from rtmon.stream import Chunk, StreamInfo
from rtmon.text import as_text

__all__ = ["SIMULATED", "as_text", "write_csv"]


def write_csv(file: BinaryIO, info: StreamInfo, chunks: Iterable[Chunk]) -> None:
    """Write CSV. A missing sample has empty cells. ``|`` separates the markers of one sample."""
    text = io.TextIOWrapper(file, encoding="utf-8", newline="")
    writer = csv.writer(text, lineterminator="\n")
    # Below 10 Hz, a time column with no unit could be mistaken for milliseconds.
    time = "time" if info.rate >= 10 else "time_s"
    writer.writerow([time, *map(as_text, info.channels), "marker"])
    sample = 0
    markers: dict[int, list[str]] = {}
    for chunk in chunks:
        for marker in chunk.markers:
            markers.setdefault(max(marker.sample, sample), []).append(marker.text)
        for row in chunk.samples.tolist():
            values = (value if value == value else "" for value in row)
            seconds = f"{sample / info.rate:.9f}"
            cell = write_cell(markers.pop(sample, ()), simulated=info.simulated and not sample)
            writer.writerow([seconds, *values, cell])
            sample += 1
    text.detach()
