"""EDF+ and BDF+ writer. One pass finds each channel's range, and a second writes.

edfio would need the whole recording in memory.
"""

import math
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import BinaryIO

import numpy as np

from rtmon.errors import UserError, listing
from rtmon.formats.edf.reader import SIGNAL_FIELDS, SIMULATED
from rtmon.formats.raw import SKIP, Annotation, batched
from rtmon.stream import Chunk, Floats, Notice, StreamInfo

_WIDEST = 9_999_999
"""The largest magnitude that a header's eight characters hold with a sign."""
_COARSE_STEP = 0.6
"""Microvolts. An Emotiv headset's own step is 0.51."""
_TIMEKEEPING_BYTES = 32


class _FirstPass:
    """First pass over a recording: its length, ranges, markers and runs of missing values."""

    def __init__(self, width: int, chunks: Iterable[Chunk]) -> None:
        self.length = 0
        self.low, self.high = np.full(width, np.inf), np.full(width, -np.inf)
        self.markers: list[Annotation] = []
        # Alternating starts and ends of gaps: a list for each channel, then one for all channels.
        self.edges: list[list[int]] = [[] for _ in range(width + 1)]
        state = np.zeros((1, width + 1), bool)
        for chunk in chunks:
            self.markers += [(marker.sample, 0, marker.text) for marker in chunk.markers]
            if not len(chunk.samples):
                continue
            self.low = np.fmin(self.low, np.fmin.reduce(chunk.samples))
            self.high = np.fmax(self.high, np.fmax.reduce(chunk.samples))
            missing = np.isnan(chunk.samples)
            everywhere = missing.all(axis=1, keepdims=True)
            flags = np.hstack([missing & ~everywhere, everywhere])
            for row, column in np.argwhere(np.diff(flags, axis=0, prepend=state)).tolist():
                self.edges[column].append(self.length + row)
            state = flags[-1:]
            self.length += len(flags)

    def skips(self, labels: list[str]) -> list[Annotation]:
        found = []
        for edges, suffix in zip(self.edges, [*(f"@@{x}" for x in labels), ""], strict=True):
            for start, stop in zip(edges[::2], [*edges[1::2], self.length], strict=False):
                found.append((start, stop - start, SKIP + suffix))
        return found


def _outward(value: float, direction: Callable[[float], int]) -> str:
    """``value`` in eight characters, rounded by ``direction`` so that the range only grows."""
    texts = (f"{direction(value * 10**n) / 10**n:.{n}f}" for n in range(6, -1, -1))
    return next(text for text in texts if len(text) <= 8)


def _ranges(info: StreamInfo, scan: _FirstPass) -> tuple[list[str], list[str]]:
    low, high = (np.where(scan.low <= scan.high, x, 0.0) for x in (scan.low, scan.high))
    peaks = np.maximum(abs(low), abs(high))
    if wide := [name for name, peak in zip(info.channels, peaks, strict=True) if peak >= _WIDEST]:
        raise UserError(
            f"Values of {listing(wide)} pass 10 V, which EDF and BDF cannot state in microvolts.",
            "Check --unit, or export as CSV.",
        )
    high = np.where(high > low, high, np.minimum(low + 1, _WIDEST))
    return [_outward(x, math.floor) for x in low], [_outward(x, math.ceil) for x in high]


def _record(rate: float) -> tuple[int, str]:
    """Samples and seconds of the record that comes closest to ``rate``, the shortest first."""
    options = [(max(1, round(rate * seconds)), str(seconds)) for seconds in range(1, 11)]
    options += [(n, f"{n / rate:.7f}"[:8]) for n in range(math.ceil(rate), math.ceil(rate) + 1000)]
    return min(options, key=lambda o: round(abs(o[0] / float(o[1]) / rate - 1), 12))


def _labels(info: StreamInfo) -> list[str]:
    labels = [re.sub(r"[^ -~]", "_", name)[:16].strip() for name in info.channels]
    if len(set(labels)) < len(labels):
        raise UserError(
            "Two channel names are the same once cut to EDF's 16 plain characters.",
            "Give shorter names with --channels.",
        )
    return labels


def _entry(annotation: Annotation, rate: float) -> bytes:
    start, count, text = annotation
    duration = f"\x15{count / rate:.9f}" if count else ""
    plain = re.sub(r"[\x00-\x1f]", " ", text) or " "
    return f"+{start / rate:.9f}{duration}\x14{plain}\x14\0".encode(errors="replace")


def _header(kind: str, records: int, seconds: str, signals: list[list[object]]) -> bytes:
    def padded(value: object, size: int) -> bytes:
        return str(value).encode("latin-1").ljust(size)

    fields = (
        ("\xffBIOSEMI" if kind == "BDF" else "0", 8),
        ("X X X X", 80),
        ("Startdate X X X rtmon", 80),
        ("01.01.8500.00.00", 16),
        (256 * (len(signals) + 1), 8),
        (f"{kind}+C", 44),
        (records, 8),
        (seconds, 8),
        (len(signals), 4),
    )
    columns = ((s[index], size) for index, size in enumerate(SIGNAL_FIELDS) for s in signals)
    return b"".join(padded(*field) for field in chain(fields, columns))


def _digital(rows: Floats, low: Floats, step: Floats, size: int) -> bytes:
    """One record of whole numbers. A missing value is stored as the middle of the range."""
    values = np.nan_to_num(np.rint((rows - low) / step) - (1 << 8 * size - 1))
    return np.ascontiguousarray(values.T, "<i4").view(np.uint8).reshape(-1, 4)[:, :size].tobytes()


def write_edf(
    file: BinaryIO, info: StreamInfo, chunks: Callable[[], Iterator[Chunk]], *, bdf: bool
) -> list[Notice]:
    """Write the recording. Returns a notice for each thing that the format could not keep."""
    kind, size = ("BDF", 3) if bdf else ("EDF", 2)
    top = 1 << 8 * size - 1
    labels, (count, seconds) = _labels(info), _record(info.rate)
    rate = count / float(seconds)
    scan = _FirstPass(len(labels), chunks())
    lows, highs = _ranges(info, scan)
    low, high = np.array(lows, dtype=np.float64), np.array(highs, dtype=np.float64)
    step = (high - low) / (2 * top - 1)
    records, padding = -(-scan.length // count), -scan.length % count
    skips = scan.skips(labels)
    filler = [(scan.length, padding, SKIP)] if padding else []
    entries = deque(_entry(a, rate) for a in sorted([*scan.markers, *skips, *filler]))
    # With this much room, filling each record in turn leaves no entry over.
    room = sum(map(len, entries)) // records + max(map(len, entries), default=0)
    room = size * math.ceil((room + _TIMEKEEPING_BYTES) / size)

    signals: list[list[object]] = [
        [label, SIMULATED if info.simulated else "", "uV", *ends, -top, top - 1, "", count, ""]
        for label, *ends in zip(labels, lows, highs, strict=True)
    ]
    signals.append([f"{kind} Annotations", "", "", -1, 1, -top, top - 1, "", room // size, ""])
    file.write(_header(kind, records, seconds, signals))
    pieces = chain((c.samples.copy() for c in chunks()), [np.full((padding, len(labels)), np.nan)])
    for record, rows in enumerate(batched(pieces, count)):
        text = f"+{record * float(seconds):.7f}\x14\x14\0".encode()
        while entries and len(text) + len(entries[0]) <= room:
            text += entries.popleft()
        file.write(_digital(rows, low, step, size) + text.ljust(room, b"\0"))

    remarks = []
    if skips:
        remarks.append(f"{kind} cannot leave a sample empty, so gaps are annotated {SKIP}.")
    if padding:
        remarks.append(f"The last record is padded with {padding} samples, annotated {SKIP}.")
    if step.max() > _COARSE_STEP:
        remarks.append(
            f"The range of {info.channels[int(step.argmax())]} is so wide that {kind} stores it in "
            f"steps of {step.max():.2g} µV; {'CSV' if bdf else 'BDF or CSV'} is finer."
        )
    if abs(rate / info.rate - 1) > 1e-11:
        remarks.append(f"The rate of {info.rate:.12g} Hz is stored as {rate:.12g} Hz.")
    if renamed := [f"{a} as {b}" for a, b in zip(info.channels, labels, strict=True) if a != b]:
        remarks.append(f"Names are cut to 16 plain characters: {listing(renamed)}.")
    return [Notice("export", remark) for remark in remarks]
