"""XDF chunk parser. It uses bounded memory and accepts a truncated file."""

import struct
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO
from xml.etree import ElementTree

import numpy as np

from rtmon.formats import raw
from rtmon.formats.text.delimited import decode
from rtmon.formats.xdf.writer import BOUNDARY_MARK, Tag
from rtmon.stream import Floats

_TYPES = {"int8": "i1", "int16": "<i2", "int32": "<i4", "int64": "<i8"}
_TYPES |= {"float32": "<f4", "double64": "<f8"}
_PIECE_BYTES = 1 << 20
_MAX_TEXT_BYTES = 1 << 28


@dataclass(eq=False)
class Stream:
    """XDF stream: its header, and the file offsets of its samples."""

    xml: ElementTree.Element
    width: int
    rate: float
    dtype: str | None
    """None for strings."""
    spans: array = field(default_factory=lambda: array("q"))
    """The first byte and the size of each chunk of samples, in turn."""
    offsets: array = field(default_factory=lambda: array("d"))
    """The place in the file, the time and the value of each clock offset, in turn."""

    def text(self, tag: str) -> str:
        return (self.xml.findtext(tag) or "").strip()

    def channels(self, tag: str) -> tuple[str, ...]:
        """``label``, ``type`` or ``unit`` of every channel, or nothing if they do not add up."""
        found = self.xml.findall("desc/channels/channel")
        texts = tuple((channel.findtext(tag) or "").strip() for channel in found)
        return texts if len(texts) == self.width else ()


def _length(file: BinaryIO) -> int | None:
    size = file.read(1)
    if size not in (b"\1", b"\4", b"\x08"):
        return None
    digits = file.read(size[0])
    return int.from_bytes(digits, "little") if len(digits) == size[0] else None


def _skip_to_boundary(file: BinaryIO) -> bool:
    while len(piece := file.read(_PIECE_BYTES)) >= len(BOUNDARY_MARK):
        if (at := piece.find(BOUNDARY_MARK)) >= 0:
            file.seek(at + len(BOUNDARY_MARK) - len(piece), 1)
            return True
        file.seek(1 - len(BOUNDARY_MARK), 1)
    return False


def _stream(path: Path, header: bytes) -> Stream:
    try:
        xml = ElementTree.fromstring(decode(header))
        width = int(xml.findtext("channel_count") or "")
        rate = float(xml.findtext("nominal_srate") or 0)
        kind = (xml.findtext("channel_format") or "").strip()
        dtype = None if kind == "string" else _TYPES[kind]
    except (ElementTree.ParseError, ValueError, KeyError):
        raise raw.damaged(path, "the header of one of its streams makes no sense") from None
    return Stream(xml, width, rate if 1e-9 < rate < 1e9 else 0.0, dtype)


def index(path: Path) -> tuple[list[Stream], bool]:
    """Every stream, and whether the file is whole."""
    streams: dict[bytes, Stream] = {}
    whole, size = True, path.stat().st_size
    with path.open("rb") as file:
        if file.read(4) != b"XDF:":
            raise raw.damaged(path, "it does not begin as XDF does")
        while file.tell() < size:
            length = _length(file)
            start = file.tell()
            head = file.read(6)
            tag, key = int.from_bytes(head[:2], "little"), head[2:]
            if length is None or length < 2:
                whole = False
                if _skip_to_boundary(file):
                    continue
                break
            cut = start + length > size
            if tag == Tag.SAMPLES and key in streams and min(length, size - start) > 6:
                streams[key].spans.extend((start + 6, min(length, size - start) - 6))
            if cut:
                return list(streams.values()), False
            if tag == Tag.STREAM_HEADER and 6 < length < _MAX_TEXT_BYTES:
                streams.setdefault(key, _stream(path, file.read(length - 6)))
            elif tag == Tag.CLOCK_OFFSET and key in streams and length == 22:
                streams[key].offsets.extend((start, *struct.unpack("<dd", file.read(16))))
            file.seek(start + length)
    return list(streams.values()), whole


def _split(data: bytes, most: int, row_bytes: int) -> tuple[Floats, np.ndarray, int]:
    """The stamps (NaN if left out) and value bytes of whole samples, and the bytes they took."""
    octets = np.frombuffer(data, np.uint8)
    step = 9 + row_bytes
    count = min(most, len(data) // step)
    if (octets[: count * step : step] == 8).all() and (count == most or count > 64):
        table = octets[: count * step].reshape(count, step)
        return table[:, 1:9].copy().view("<f8")[:, 0], table[:, 9:], count * step
    starts: list[int] = []
    at = 0
    while len(starts) < most and at < len(data) and data[at] in (0, 8):
        end = at + 1 + data[at] + row_bytes
        if end > len(data):
            break
        starts.append(at)
        at = end
    flags = np.array(starts, dtype=np.intp)
    stamped = octets[flags] == 8
    stamps = np.full(len(flags), np.nan)
    stamps[stamped] = octets[flags[stamped, None] + np.arange(1, 9)].view("<f8")[:, 0]
    return stamps, octets[(flags + 1 + 8 * stamped)[:, None] + np.arange(row_bytes)], at


def _fill_stamps(stamps: Floats, previous: float, rate: float) -> Floats:
    """Fill in missing stamps, each one period after the one before it."""
    known = np.abs(stamps) < 1e15
    if known.all():
        return stamps
    order = np.arange(1, len(stamps) + 1)
    anchor = np.maximum.accumulate(np.where(known, order, 0))
    return np.concatenate([[previous], stamps])[anchor] + (order - anchor) / (rate or np.inf)


def numbers(path: Path, stream: Stream) -> Iterator[tuple[int, Floats, np.ndarray]]:
    """Pieces of a numeric stream: the place in the file, the stamps and (samples, width)."""
    raw.check_width(path, stream.width)
    dtype = np.dtype(stream.dtype)
    previous = 0.0
    with path.open("rb") as file:
        for start, size in zip(stream.spans[::2], stream.spans[1::2], strict=True):
            file.seek(start)
            left = _length(file) or 0
            while left and (room := start + size - file.tell()) > 0:
                data = file.read(min(room, _PIECE_BYTES))
                stamps, values, used = _split(data, left, stream.width * dtype.itemsize)
                if not used:
                    break
                file.seek(used - len(data), 1)
                left -= len(stamps)
                stamps = _fill_stamps(stamps, previous, stream.rate)
                previous = stamps[-1]
                yield start, stamps, np.ascontiguousarray(values).view(dtype)


def _string_sample(file: BinaryIO, width: int, end: int) -> tuple[float, list[str]] | None:
    flag = file.read(1)
    stamp = file.read(8) if flag == b"\x08" else b""
    texts = []
    for _ in range(width):
        size = _length(file)
        if size is None or size > min(_MAX_TEXT_BYTES, end - file.tell()):
            return None
        texts.append(decode(file.read(size)))
    if not texts:
        return None
    return struct.unpack("<d", stamp)[0] if stamp else np.nan, texts


def strings(path: Path, stream: Stream) -> Iterator[tuple[int, float, str]]:
    """Samples of a string stream: the place in the file, the stamp and the channels' text."""
    previous = 0.0
    with path.open("rb") as file:
        for start, size in zip(stream.spans[::2], stream.spans[1::2], strict=True):
            file.seek(start)
            for _ in range(_length(file) or 0):
                if (sample := _string_sample(file, stream.width, start + size)) is None:
                    break
                stamp, texts = sample
                previous = stamp if abs(stamp) < 1e15 else previous + 1 / (stream.rate or np.inf)
                yield start, previous, ",".join(texts)
