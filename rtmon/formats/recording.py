"""File recordings: a reader's raw rows, decoded into chunks of EEG and markers."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from rtmon.devices import Decoder
from rtmon.formats import raw
from rtmon.formats.remarks import remarks
from rtmon.stream import Chunk, Floats, Marker, Notice, SourceOptions, StreamInfo

# Losses that only a sample counter shows take a full read to find. In a file with more values
# than this, that would delay the start, so the duration leaves them out.
_COUNTED_VALUES = 4_000_000


class FileRecording:
    """`Recording` that reads a file."""

    def __init__(self, path: Path, file: raw.RawFile, options: SourceOptions) -> None:
        if file.length < 1:
            raise raw.no_samples(path)
        self._path, self._file, self._options = path, file, options
        # Every pass judges the columns by the same rows: a first look, and perhaps a longer one.
        self._first_rows = lru_cache(maxsize=2)(partial(_first_rows, path, file))
        decoder = Decoder(file.header, options, first_rows=self._first_rows)
        self._remarks = [] if file.stored else remarks(file.header, options, decoder)
        info = _as_stored(decoder.info, file.stored, options) if file.stored else decoder.info
        if file.header.hints.get("simulated") == "true":
            info = replace(info, simulated=True)
        self.info: StreamInfo = replace(info, duration=file.length / info.rate)
        if decoder.columns.having("counter") and file.length * file.header.width < _COUNTED_VALUES:
            length = sum(len(chunk.samples) for chunk in self.chunks())
            self.info = replace(info, duration=length / info.rate)

    def _blocks(self) -> Iterator[raw.RawRows]:
        """The file's blocks, with its gaps as rows of NaN."""
        width = self._file.header.width
        step = raw.block_rows(width)
        with raw.reading(self._path):
            for block in self._file.blocks():
                for start in range(0, block.missing, step):
                    yield raw.RawRows(np.full((min(step, block.missing - start), width), np.nan))
                yield block

    def _markers(self) -> tuple[deque[Marker], list[Notice]]:
        """The markers in order. Those within a second of either end are moved onto it."""
        last, slack = self._file.length - 1, self.info.rate
        near = [m for m in self._file.markers if -slack <= m.sample <= last + slack]
        near.sort(key=lambda marker: marker.sample)
        notices = []
        if outside := len(self._file.markers) - len(near):
            text = f"Markers that fall outside the EEG are left out: {outside}."
            notices.append(Notice("left_out", text, "info"))
        return deque(Marker(min(max(m.sample, 0), last), m.text) for m in near), notices

    def chunks(self) -> Iterator[Chunk]:
        """Read from the first sample, in pieces of bounded size. Each call starts afresh."""
        header, duration = self._file.header, self.info.duration
        decoder = Decoder(header, self._options, duration=duration, first_rows=self._first_rows)
        waiting, notices = self._markers()
        notices += [*self._file.notices, *self._remarks]
        row = 0
        for block in self._blocks():
            chunk = decoder.decode(block.rows)
            due = [Marker(row + marker.sample, marker.text) for marker in block.markers]
            row += len(block.rows)
            while waiting and waiting[0].sample < row:
                due.append(waiting.popleft())
            markers = [*chunk.markers, *(Marker(decoder.index_of(m.sample), m.text) for m in due)]
            markers.sort(key=lambda marker: marker.sample)
            yield replace(chunk, markers=tuple(markers), notices=(*notices, *chunk.notices))
            notices = []
        if late := decoder.finish():
            yield replace(decoder.decode(np.empty((0, header.width))), notices=late)


def _first_rows(path: Path, file: raw.RawFile, count: int) -> Floats:
    count = min(count, _COUNTED_VALUES // file.header.width)
    with raw.reading(path):
        pieces = raw.batched((block.rows for block in file.blocks()), count)
        return next(pieces, np.full((1, file.header.width), np.nan))


def _as_stored(decoded: StreamInfo, stored: StreamInfo, options: SourceOptions) -> StreamInfo:
    """What rtmon recorded about a stream, changed only by the user's flags."""
    if options.device is not None:
        return replace(decoded, simulated=stored.simulated)
    if options.channels:
        stored = replace(stored, channels=decoded.channels, aux=decoded.aux)
    return replace(stored, rate=decoded.rate)
