"""Reader for EDF, EDF+, BDF and BDF+, a few records at a time.

Values outside the declared range are kept: Emotiv Flex stores half its samples there.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO

import numpy as np

from rtmon.channels import canonical, electrode
from rtmon.errors import listing
from rtmon.formats import raw
from rtmon.formats.text.delimited import decode
from rtmon.stream import Floats, Header, Notice, SourceOptions

SIGNAL_FIELDS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
"""Bytes of label, transducer, unit, physical and digital range, filter, samples and reserved."""

SIMULATED = "simulated"
"""As a signal's transducer, this marks simulated EEG."""

_MAX_RECORD_BYTES = 1 << 28
_TAL = re.compile(rb"([-+]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")
_TYPE = re.compile(r"(EEG|ECG|EOG|ERG|EMG|MEG|MCG|EP|Temp|Resp|SaO2|Light|Sound|Event) ")


@dataclass(frozen=True)
class _Signal:
    """Signal header."""

    label: str
    transducer: str
    unit: str
    gain: float
    offset: float
    count: int
    """Samples in a record."""
    start: int
    """Samples of other signals before it in a record."""

    @property
    def is_text(self) -> bool:
        return self.label in ("EDF Annotations", "BDF Annotations")


@dataclass(frozen=True)
class _Layout:
    """File header, with the sizes that follow from it."""

    signals: list[_Signal]
    sample_bytes: int
    record_bytes: int
    record_seconds: float
    claimed_records: int
    reserved: str

    @property
    def header_bytes(self) -> int:
        return 256 * (len(self.signals) + 1)


def _text(field: bytes) -> str:
    return decode(field).replace("\0", " ").strip()


def _number(path: Path, field: bytes, what: str) -> float:
    try:
        value = float(_text(field).replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise raw.damaged(path, f"its EDF header gives {_text(field)!r} as {what}")
    return value


def _layout(path: Path, file: BinaryIO) -> _Layout:
    head = file.read(256)
    if len(head) < 256:
        raise raw.damaged(path, "it is shorter than an EDF header")
    width = int(_number(path, head[252:256], "the number of signals"))
    raw.check_width(path, width)
    fields = [[file.read(size) for _ in range(width)] for size in SIGNAL_FIELDS]
    if len(fields[-1][-1]) < SIGNAL_FIELDS[-1]:
        raise raw.damaged(path, "it ends inside its header")
    signals, start = [], 0
    for label, transducer, unit, *ranges, _, samples, _ in zip(*fields, strict=True):
        low, high, lowest, highest = (_number(path, field, "a range") for field in ranges)
        count = int(_number(path, samples, "the samples in a record"))
        if count < 0:
            raise raw.damaged(path, f"its header gives {count} samples in a record")
        # With no range there is no scale: such a signal has no known values.
        gain = (high - low) / (highest - lowest) if highest != lowest else math.nan
        texts = _text(label), _text(transducer), _text(unit)
        signals.append(_Signal(*texts, gain, low - gain * lowest, count, start))
        start += count
    size = 3 if head[0] == 0xFF else 2
    if start * size > _MAX_RECORD_BYTES:
        raise raw.damaged(path, f"its header claims records of {start * size:,} bytes")
    seconds = _number(path, head[244:252], "the length of a record")
    records = int(_number(path, head[236:244], "the number of records"))
    return _Layout(signals, size, start * size, seconds, records, _text(head[192:236]))


def _at_one_rate(signals: list[_Signal], options: SourceOptions) -> list[_Signal]:
    """The signals at the rate of the chosen channels, or else of most of the EEG."""
    wanted = {canonical(name) for name in options.channels or ()}
    voters = (
        [s for s in signals if canonical(s.label) in wanted]
        or [s for s in signals if electrode(s.label) or s.label.upper().startswith("EEG")]
        or [s for s in signals if s.unit.endswith("V")]
        or signals
    )
    votes = Counter(signal.count for signal in voters)
    count = max(votes, key=lambda count: (votes[count], count))
    return [signal for signal in signals if signal.count == count]


def _annotations(
    path: Path, file: BinaryIO, layout: _Layout, records: int
) -> tuple[list[float], list[tuple[float, float, str]]]:
    """The start of each record that gives one, and every (onset, duration, text)."""
    starts, found = [], []
    tracks = [signal for signal in layout.signals if signal.is_text]
    for record in range(records if tracks else 0):
        for track in tracks:
            skipped = record * layout.record_bytes + track.start * layout.sample_bytes
            file.seek(layout.header_bytes + skipped)
            entries = _TAL.findall(file.read(track.count * layout.sample_bytes))
            if entries and track is tracks[0]:
                starts.append(float(entries[0][0]))
            for onset, duration, texts in entries:
                for text in filter(None, texts.split(b"\x14")):
                    found.append((float(onset), float(duration or 0), decode(text)))
    if layout.reserved[3:5] == "+D" and len(starts) < records:
        raise raw.damaged(path, "it is discontinuous, and a record does not say when it starts")
    return starts, found


def _gaps(path: Path, layout: _Layout, starts: list[float], rate: float) -> dict[int, int]:
    """Samples missing before each record that follows a pause."""
    gaps, total = {}, 0
    for record, start in enumerate(starts if layout.reserved[3:5] == "+D" else ()):
        late = start - starts[0] - record * layout.record_seconds
        raw.check_gap(path, late)
        if (missing := round(late * rate) - total) > 0:
            gaps[record] = missing
            total += missing
    return gaps


def _values(stored: bytes, layout: _Layout, signals: list[_Signal]) -> Floats:
    """Whole records as (samples, signals) in physical units."""
    if layout.sample_bytes == 2:
        digital = np.frombuffer(stored, "<i2").astype(np.int32)
    else:
        wide = np.zeros((len(stored) // 3, 4), np.uint8)
        wide[:, 1:] = np.frombuffer(stored, np.uint8).reshape(-1, 3)
        digital = wide.view("<i4")[:, 0] >> 8
    by_record = digital.reshape(len(stored) // layout.record_bytes, -1)
    rows = np.empty((len(by_record) * signals[0].count, len(signals)))
    for column, signal in enumerate(signals):
        values = by_record[:, signal.start : signal.start + signal.count].ravel()
        if layout.sample_bytes == 3 and signal.label == "Status":
            rows[:, column] = values & 0xFFFF  # The upper byte is the amplifier's state.
        else:
            rows[:, column] = values * signal.gain + signal.offset
    return rows


def _header(path: Path, layout: _Layout, signals: list[_Signal], rate: float) -> Header:
    emotiv = "emotiv" in f"{layout.reserved} {signals[0].transducer}".lower()
    hints = {"manufacturer": "Emotiv"} if emotiv else {}
    if signals[0].transducer == SIMULATED:
        hints["simulated"] = "true"
    return Header(
        width=len(signals),
        rate=rate,
        labels=tuple(signal.label for signal in signals),
        types=tuple(kind[1] if (kind := _TYPE.match(s.label)) else "" for s in signals),
        units=tuple(signal.unit for signal in signals),
        name=path.name,
        hints=hints,
    )


def read(path: Path, options: SourceOptions) -> raw.RawFile:
    """Open an EDF or BDF file."""
    with path.open("rb") as file:
        layout = _layout(path, file)
        every = [signal for signal in layout.signals if signal.count and not signal.is_text]
        if not every:
            raise raw.no_samples(path)
        if not layout.record_seconds > 1e-6:
            raise raw.damaged(path, f"its records last {layout.record_seconds:g} s")
        records, spare = divmod(path.stat().st_size - layout.header_bytes, layout.record_bytes)
        starts, annotations = _annotations(path, file, layout, records)
    signals = _at_one_rate(every, options)
    count = signals[0].count
    rate = float(f"{count / layout.record_seconds:.12g}")
    gaps = _gaps(path, layout, starts, rate)
    length = records * count + sum(gaps.values())

    notices = []
    if records < layout.claimed_records or (spare and records != layout.claimed_records):
        notices.append(raw.truncated(path))
    if others := [signal.label for signal in every if signal.count != count]:
        text = f"Signals that are not at {rate:g} Hz are left out: {listing(others)}."
        notices.append(Notice("left_out", text, "info"))

    header = _header(path, layout, signals, rate)

    def blocks() -> Iterator[raw.RawRows]:
        step = max(1, raw.block_rows(layout.record_bytes // (2 * count)) // count)
        edges = sorted({*range(0, records, step), *gaps, records})
        with path.open("rb") as file:
            file.seek(layout.header_bytes)
            for first, last in pairwise(edges):
                stored = file.read((last - first) * layout.record_bytes)
                yield raw.RawRows(_values(stored, layout, signals), gaps.get(first, 0))

    origin = starts[0] if starts else 0.0
    events = [(round((at - origin) * rate), round(span * rate), t) for at, span, t in annotations]
    return raw.annotated(raw.RawFile(header, length, blocks, notices=notices), events)
