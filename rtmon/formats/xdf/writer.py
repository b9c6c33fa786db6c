"""XDF 1.0 writer, with LabRecorder's layout: https://github.com/sccn/xdf/wiki/Specifications.

The file is a sequence of length-prefixed chunks and only ever grows by whole ones, so it can be
read at any moment, with or without its footers.
"""

import errno
import math
import os
import re
import struct
import uuid
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import IntEnum
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np

from rtmon.stream import Floats

FORMAT_VERSION = 1
"""Of the streams that rtmon records."""
OFF_RATE = "EEG-off-rate"
"""The type of a recorded stream of samples that came at another rate than the run's."""
BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
"""What a boundary chunk holds, by which a reader finds its place after damage."""

_OFFSET_SECONDS = 5.0
_BOUNDARY_SECONDS = 10.0
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Tag(IntEnum):
    """XDF chunk tags."""

    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    STREAM_FOOTER = 6


@dataclass(frozen=True, eq=False)
class XdfStream:
    """Stream to write: ``width`` doubles, or one string if that is 0. Rate 0 means irregular."""

    name: str
    type: str
    rate: float = 0.0
    width: int = 0
    desc: Mapping[str, object] = field(default_factory=dict)
    """Becomes XML: a mapping nests, and a list repeats its element."""


Piece = tuple[XdfStream, Sequence[float] | Floats, Sequence[bytes] | Floats]
"""A stream, stamps on this computer's LSL clock, and (samples, width) numbers or UTF-8 strings."""


@dataclass
class _StreamTotals:
    """Per-stream totals, for clock offsets and the footer."""

    id: bytes
    count: int = 0
    first: float = 0.0
    last: float = 0.0
    offset_at: float = -math.inf


def _xml(name: str, content: object) -> str:
    if isinstance(content, list):
        return "".join(_xml(name, item) for item in content)
    if isinstance(content, Mapping):
        return f"<{name}>{''.join(_xml(*child) for child in content.items())}</{name}>"
    return f"<{name}>{escape(_NOT_XML.sub(' ', str(content)))}</{name}>"


def _document(**fields: object) -> bytes:
    return f'<?xml version="1.0"?>{_xml("info", fields)}'.encode()


def _length(count: int) -> bytes:
    size = 1 if count < 1 << 8 else 4 if count < 1 << 32 else 8
    return bytes([size]) + count.to_bytes(size, "little")


def _chunk(tag: Tag, *parts: bytes) -> bytes:
    return b"".join([_length(2 + sum(map(len, parts))), struct.pack("<H", tag), *parts])


def _header(stream: XdfStream, created_at: float) -> bytes:
    return _document(
        name=stream.name,
        type=stream.type,
        channel_count=stream.width or 1,
        channel_format="double64" if stream.width else "string",
        source_id="",
        nominal_srate=stream.rate,
        version=1.1,
        created_at=created_at,
        uid=uuid.uuid4(),
        session_id="default",
        hostname="",
        desc=stream.desc,
    )


def _samples(piece: Piece) -> bytes:
    """Every sample carries its own stamp, so a reader has nothing to deduce."""
    stream, stamps, values = piece
    if not stream.width:
        return b"".join(
            struct.pack("<Bd", 8, stamp) + _length(len(text)) + bytes(text)
            for stamp, text in zip(stamps, values, strict=True)
        )
    rows = np.empty(len(stamps), [("size", "u1"), ("at", "<f8"), ("row", "<f8", (stream.width,))])
    rows["size"], rows["at"], rows["row"] = 8, stamps, values
    return rows.tobytes()


class XdfWriter:
    """XDF writer. It creates ``path``, which must not exist. Failures are ``OSError``."""

    def __init__(self, path: Path, streams: Sequence[XdfStream] = ()) -> None:
        self._file = path.open("xb", buffering=0)
        self._size = 0
        self._torn = False
        self._totals: dict[XdfStream, _StreamTotals] = {}
        self._now = self._boundary_at = -math.inf
        started = datetime.now().astimezone().strftime("%Y-%m-%dT%H:%M:%S%z")
        try:
            self._append(
                [b"XDF:", _chunk(Tag.FILE_HEADER, _document(version=1.0, datetime=started))]
            )
            self.write([(stream, [], []) for stream in streams])
        except OSError:
            self.close()
            path.unlink()
            raise
        # Sync the folder, so that the file survives a power cut. Windows cannot open a folder.
        with suppress(OSError):
            folder = os.open(path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    def write(self, pieces: Sequence[Piece]) -> None:
        """Put all of ``pieces`` on the disk, or raise and leave the file as it was.

        A stream's header goes in when the stream is first seen.
        """
        updated = {stream: replace(totals) for stream, totals in self._totals.items()}
        now, boundary_at = self._now, self._boundary_at
        by_stream: dict[XdfStream, list[Piece]] = {}
        for piece in pieces:
            by_stream.setdefault(piece[0], []).append(piece)
        chunks = []
        for stream, group in by_stream.items():
            stamps = np.concatenate([piece[1] for piece in group])
            if stream not in updated:
                updated[stream] = _StreamTotals(struct.pack("<I", len(updated) + 1))
                header = _header(stream, max(now, 0.0))
                chunks.append(_chunk(Tag.STREAM_HEADER, updated[stream].id, header))
            if len(stamps):
                totals = updated[stream]
                body = map(_samples, group)
                chunks.append(_chunk(Tag.SAMPLES, totals.id, _length(len(stamps)), *body))
                totals.first = totals.first if totals.count else float(stamps[0])
                totals.last = float(stamps[-1])
                totals.count += len(stamps)
                now = max(now, totals.last)
        for totals in updated.values():
            if now - totals.offset_at >= _OFFSET_SECONDS:
                # The stamps are on the recording computer's clock already.
                chunks.append(_chunk(Tag.CLOCK_OFFSET, totals.id, struct.pack("<dd", now, 0.0)))
                totals.offset_at = now
        if now - boundary_at >= _BOUNDARY_SECONDS:
            chunks.append(_chunk(Tag.BOUNDARY, BOUNDARY_MARK))
            boundary_at = now
        self._append(chunks)
        self._totals, self._now, self._boundary_at = updated, now, boundary_at

    def write_footers(self) -> None:
        """Mark the recording as complete."""
        chunks = []
        for totals in self._totals.values():
            footer = _document(
                first_timestamp=totals.first, last_timestamp=totals.last, sample_count=totals.count
            )
            chunks.append(_chunk(Tag.STREAM_FOOTER, totals.id, footer))
        self._append(chunks)

    def close(self) -> None:
        # Every write has been synced or reported, so an error here has nothing to add.
        with suppress(OSError):
            self._file.close()

    def _append(self, chunks: Sequence[bytes]) -> None:
        data = memoryview(b"".join(chunks))
        try:
            self._roll_back()
            self._torn = True
            done = 0
            while done < len(data):
                done += self._file.write(data[done:])
            self._sync()
        except OSError:
            with suppress(OSError):
                self._roll_back()
            raise
        self._torn = False
        self._size += len(data)

    def _roll_back(self) -> None:
        """Truncate what a failed write left behind."""
        if self._torn:
            self._file.truncate(self._size)
            self._file.seek(self._size)
            self._torn = False

    def _sync(self) -> None:
        try:
            os.fsync(self._file.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # Some network shares cannot.
                raise
