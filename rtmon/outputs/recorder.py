"""Record a run as XDF, on a thread of its own, without ever holding up the run."""

import json
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from rtmon.errors import UserError
from rtmon.formats.xdf.writer import FORMAT_VERSION, OFF_RATE, Piece, XdfStream, XdfWriter
from rtmon.limits import MAX_RATE
from rtmon.stream import Floats, Level, Notice, OffRate, StreamInfo

_FLUSH_SECONDS = 0.2
_REMIND_SECONDS = 30.0
_HUNG_SECONDS = 30.0
_STUCK_SECONDS = 30.0  # of signal that waits for the disk
_BATCH_BYTES = 1 << 20
_ENTRY_BYTES = 400
"""What Python's own objects add to each entry of the backlog."""


@dataclass(frozen=True)
class _Entry:
    pieces: tuple[Piece, ...]
    size: int
    samples: int = 0


@dataclass
class _Gap:
    """Samples that the backlog had no room for, with the stamps of the first and the last."""

    samples: int
    first: float
    last: float


def _eeg_stream(info: StreamInfo, name: str, kind: str, aux: tuple[str, ...] = ()) -> XdfStream:
    columns = [{"label": label, "unit": "microvolts", "type": "EEG"} for label in info.channels]
    columns += [{"label": label, "type": "Aux"} for label in aux]
    own = {"version": FORMAT_VERSION, "info": json.dumps(asdict(info))}
    desc = {"channels": {"channel": columns}, "rtmon": own}
    return XdfStream(name, kind, info.rate, len(columns), desc)


def _sample_streams(info: StreamInfo) -> list[XdfStream]:
    streams = [_eeg_stream(info, info.name or "EEG", "EEG")]
    if aux := [{"label": label, "type": "Aux"} for label in info.aux]:
        streams.append(XdfStream("Aux", "Aux", info.rate, len(aux), {"channels": {"channel": aux}}))
    return streams


def require_xdf(path: Path) -> None:
    if path.suffix.lower() != ".xdf":
        raise UserError(
            f"A recording is XDF, and {path} does not end in .xdf.",
            "Record to a .xdf file; rtmon convert can export it afterwards.",
        )


def _create(path: Path, streams: list[XdfStream]) -> XdfWriter:
    require_xdf(path)
    try:
        return XdfWriter(path, streams)
    except FileExistsError:
        raise UserError(
            f"{path} exists, and rtmon never overwrites a recording.", "Choose another name."
        ) from None
    except OSError as error:
        raise UserError(
            f"Cannot record to {path}: {error.strerror or error}.",
            "Choose a folder that exists, that you may write to and that has room.",
        ) from None


class Recorder:
    """Appends samples, markers and messages to a new XDF file, syncing it five times a second.

    While the disk is slow or full, up to ``backlog`` bytes wait in memory. Past that, messages
    are dropped and samples become NaN rows. With ``wait``, for sources that can, calls wait for a
    slow disk instead; they never wait for a failing one.

    Any thread may call any method, and ``on_trouble`` may be called on any thread. Stamps are
    seconds on this computer's LSL clock.
    """

    def __init__(
        self,
        path: Path,
        info: StreamInfo,
        *,
        on_trouble: Callable[[Notice], None],
        wait: bool = False,
        backlog: int = 64 << 20,
    ) -> None:
        self._path, self._info, self._rate = path, info, info.rate
        self._on_trouble, self._wait, self._limit = on_trouble, wait, backlog
        self._urgent = min(_BATCH_BYTES, backlog)
        self._streams = _sample_streams(info)
        self._row_bytes = sum(8 * (stream.width + 1) for stream in self._streams)
        self._markers = XdfStream("Markers", "Markers")
        self._topics: dict[str, XdfStream] = {}
        self._off_rate: dict[float, XdfStream] = {}
        self._writer = _create(path, self._streams)
        self._changed = threading.Condition()
        self._queue: deque[_Entry | _Gap] = deque()
        self._held = 0
        self._unwritten = self._written = 0
        self._gap: _Gap | None = None
        self._dropping = self._closing = False
        self._failure: str | None = None
        self._remind_at = 0.0
        self._thread = threading.Thread(target=self._run, name="rtmon-recorder", daemon=True)
        self._thread.start()

    @property
    def recorded(self) -> float | None:
        """Seconds of signal on the disk. None while it refuses them, or is far behind."""
        behind = not self._wait and self._unwritten > _STUCK_SECONDS * self._rate
        return None if self._failure or self._dropping or behind else self._written / self._rate

    def add_samples(self, samples: Floats, stamps: Floats, aux: Floats | None = None) -> None:
        """Copy (samples, channels) µV, their stamps and (samples, aux) other columns."""
        if not len(samples):
            return
        stamps = np.array(stamps, dtype=np.float64).reshape(len(samples))
        pieces = []
        for stream, values in zip(self._streams, (samples, aux), strict=False):
            shape = (len(samples), stream.width)
            rows = np.full(shape, np.nan) if values is None else np.array(values, dtype=np.float64)
            if rows.shape != shape:
                raise ValueError(f"Expected {stream.type} of shape {shape}, got {rows.shape}.")
            pieces.append((stream, stamps, rows))
        size = len(samples) * self._row_bytes + _ENTRY_BYTES
        self._add(_Entry(tuple(pieces), size, len(samples)))

    def add_off_rate(self, piece: OffRate) -> None:
        """Copy samples into a stream of their own rate."""
        if (stream := self._off_rate.get(piece.rate)) is None:
            info = replace(self._info, rate=min(piece.rate, MAX_RATE))
            stream = _eeg_stream(info, f"EEG at {info.rate:g} Hz", OFF_RATE, info.aux)
            stream = self._off_rate.setdefault(piece.rate, stream)
        size = piece.rows.nbytes + piece.stamps.nbytes + _ENTRY_BYTES
        self._add(_Entry(((stream, piece.stamps.copy(), piece.rows.copy()),), size))

    def add_marker(self, stamp: float, text: str) -> None:
        """``stamp`` is that of the EEG sample which the marker stands on."""
        self._add_text(self._markers, stamp, text.encode(errors="replace"))

    def add_message(self, stream: str, stamp: float, body: bytes) -> None:
        """Add JSON text to the stream ``rtmon.<stream>``."""
        known = self._topics.get(stream)
        known = known or self._topics.setdefault(stream, XdfStream(f"rtmon.{stream}", "rtmon"))
        self._add_text(known, stamp, bytes(body))

    def add_values(self, stream: XdfStream, stamp: float, values: Floats) -> None:
        """Add one row to an irregular stream of numbers. It is dropped when messages are."""
        self._add(_Entry(((stream, [stamp], values.reshape(1, -1)),), values.nbytes + _ENTRY_BYTES))

    def close(self) -> None:
        """Write what is left and the footers. Whatever could not be written is reported."""
        with self._changed:
            if self._closing:
                return
            self._closing = True
            gap = self._queue_gap()
            self._changed.notify_all()
        before = None
        while self._thread.is_alive() and before != (self._held, self._unwritten):
            before = (self._held, self._unwritten)
            self._thread.join(_HUNG_SECONDS)
        if failure := "the disk does not answer" if self._thread.is_alive() else self._failure:
            self._report(
                f"The recording {self._path} is incomplete: {failure}. It lacks its last "
                f"{self._unwritten / self._rate:.1f} s; what came before can be read.",
                lost=self._unwritten,
            )
        else:
            self._report_gap(gap)

    def _add_text(self, stream: XdfStream, stamp: float, text: bytes) -> None:
        self._add(_Entry(((stream, [float(stamp)], [text]),), len(text) + _ENTRY_BYTES))

    def _add(self, entry: _Entry) -> None:
        stream, stamps, _ = entry.pieces[0]
        with self._changed:
            while self._wait and self._held >= self._limit and not (self._failure or self._closing):
                self._changed.wait()
            if self._closing:
                return
            was_dropping, gap = self._dropping, 0
            # Resuming only at half makes one long gap, not many short ones.
            self._dropping = self._held >= (self._limit / 2 if was_dropping else self._limit)
            if self._wait and not self._failure:
                self._dropping = False
            began = self._dropping and not was_dropping
            self._unwritten += entry.samples
            if not self._dropping:
                gap = self._queue_gap()
            # Markers are few and cannot be worked out again, so they get room of their own.
            marker = stream is self._markers or stream.name == "rtmon.marker"
            if not self._dropping or (marker and self._held < 2 * self._limit):
                self._queue.append(entry)
                self._held += entry.size
                if self._held >= self._urgent:
                    self._changed.notify_all()
            elif entry.samples:
                self._gap = self._gap or _Gap(0, stamps[0], stamps[0])
                self._gap.samples += entry.samples
                self._gap.last = stamps[-1]
        if began:
            self._report(
                f"The recording {self._path} is LOSING DATA: the disk has not taken the last "
                f"{self._limit / 2**20:.3g} MB, and no more can be held. The run goes on."
            )
        self._report_gap(gap)

    def _report_gap(self, samples: int) -> None:
        if samples:
            text = f"The recording {self._path} has a gap of {samples / self._rate:.1f} s."
            self._report(text, level="warning", lost=samples)

    def _queue_gap(self) -> int:
        gap, self._gap = self._gap, None
        if gap is None:
            return 0
        self._queue.append(gap)
        return gap.samples

    def _run(self) -> None:
        batch: list[_Entry] = []
        while True:
            with self._changed:
                behind = self._unwritten * self._row_bytes >= _BATCH_BYTES and self._queue
                if not (batch or behind or self._closing or self._held >= self._urgent):
                    self._changed.wait(_FLUSH_SECONDS)
                closing = self._closing
                batch = batch or self._take()
            if batch and self._write(batch):
                batch = []
            elif closing:
                break
            elif batch:
                time.sleep(_FLUSH_SECONDS)
        if not batch:
            try:
                self._writer.write_footers()
            except OSError as error:
                self._failure = error.strerror or str(error)
        self._writer.close()

    def _take(self) -> list[_Entry]:
        batch: list[_Entry] = []
        size = 0
        while self._queue and size < _BATCH_BYTES:
            entry = self._queue.popleft()
            batch.append(self._rows_of(entry) if isinstance(entry, _Gap) else entry)
            size += batch[-1].size
        return batch

    def _rows_of(self, gap: _Gap) -> _Entry:
        """NaN rows for the start of ``gap``. The rest of it returns to the head of the queue."""
        count = min(gap.samples, _BATCH_BYTES // self._row_bytes + 1)
        step = (gap.last - gap.first) / max(gap.samples - 1, 1)
        if count < gap.samples:
            self._queue.appendleft(_Gap(gap.samples - count, gap.first + count * step, gap.last))
        stamps = gap.first + step * np.arange(count)
        pieces = tuple((s, stamps, np.full((count, s.width), np.nan)) for s in self._streams)
        self._held += count * self._row_bytes
        return _Entry(pieces, count * self._row_bytes, count)

    def _write(self, batch: list[_Entry]) -> bool:
        failed_before, failure = self._failure, None
        try:
            self._writer.write([piece for entry in batch for piece in entry.pieces])
        except Exception as error:  # Whatever it is, it must be reported, not end this thread.
            failure = getattr(error, "strerror", None) or repr(error)
        with self._changed:
            self._failure = failure
            if not failure:
                self._held -= sum(entry.size for entry in batch)
                self._unwritten -= (samples := sum(entry.samples for entry in batch))
                self._written += samples
            self._changed.notify_all()
        if failure and (not failed_before or time.monotonic() >= self._remind_at):
            self._remind_at = time.monotonic() + _REMIND_SECONDS
            self._report(
                f"NOT RECORDING to {self._path}: {failure}. The run goes on; make room on the "
                "disk, and the recording will resume."
            )
        elif failed_before and not failure:
            self._report(f"Recording to {self._path} again.", level="info")
        return not failure

    def _report(self, text: str, *, level: Level = "error", lost: int = 0) -> None:
        # The listener may be logging to the same full disk.
        with suppress(OSError):
            self._on_trouble(Notice("recording", text, level, lost))
