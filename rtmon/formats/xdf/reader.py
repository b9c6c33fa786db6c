"""Reader for XDF files, from LabRecorder or from rtmon's own ``--record``."""

from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import msgspec
import numpy as np

from rtmon.devices import Decoder
from rtmon.errors import UserError
from rtmon.formats import raw
from rtmon.formats.xdf import chunks
from rtmon.formats.xdf.chunks import Stream
from rtmon.formats.xdf.stream_choice import eeg_stream
from rtmon.formats.xdf.timestamps import ClockMap, SampleTimes
from rtmon.formats.xdf.writer import FORMAT_VERSION, OFF_RATE
from rtmon.stream import Floats, Header, Marker, Notice, SourceOptions, StreamInfo

_STAMP_ROWS = 8192


def _stored_info(path: Path, stream: Stream) -> StreamInfo | None:
    if stream.xml.find("desc/rtmon") is None:
        return None
    if (version := stream.text("desc/rtmon/version")) != str(FORMAT_VERSION):
        raise UserError(
            f"{path.name} is an rtmon recording of version {version}, "
            f"and this rtmon reads version {FORMAT_VERSION}.",
            "Upgrade rtmon.",
        )
    try:
        info = msgspec.json.decode(stream.text("desc/rtmon/info"), type=StreamInfo)
    except msgspec.DecodeError as error:
        raise raw.damaged(path, f"its description of the EEG is faulty ({error})") from None
    aux = info.aux if stream.text("type") == OFF_RATE else ()
    if len(info.channels) + len(aux) != stream.width:
        raise raw.damaged(path, "its description of the EEG does not fit its samples")
    return info


def _header(stream: Stream, stored: StreamInfo | None) -> Header:
    if stored:
        types = ("EEG",) * len(stored.channels) + ("Aux",) * len(stored.aux)
        labels = stored.channels + stored.aux
        return Header(len(labels), stored.rate, labels, types, (), stored.name, {"writer": "rtmon"})
    hints = {tag: stream.text(tag) for tag in ("type", "source_id")}
    for tag in ("manufacturer", "model"):
        hints[tag] = stream.text(f"desc/acquisition/{tag}") or stream.text(f"desc/{tag}")
    labels, types, units = map(stream.channels, ("label", "type", "unit"))
    return Header(
        stream.width, stream.rate or None, labels, types, units, stream.text("name"), hints
    )


def _events(path: Path, streams: list[Stream]) -> list[tuple[float, str]]:
    """Every marker, on the recorder's clock."""
    found = []
    for stream in streams:
        kind, convert = stream.text("type").lower(), ClockMap(stream.offsets)
        if stream.dtype is None and kind != "rtmon":
            for place, stamp, text in chunks.strings(path, stream):
                found.append((float(convert(place, np.array([stamp]))[0]), text))
        elif stream.dtype and "marker" in kind and not stream.rate:
            labels = [label.lower() for label in stream.channels("label")]
            columns = [labels.index("markervalue")] if "markervalue" in labels else slice(None)
            for place, stamps, rows in chunks.numbers(path, stream):
                texts = (",".join(f"{value:.10g}" for value in row) for row in rows[:, columns])
                found += zip(convert(place, stamps).tolist(), texts, strict=True)
    return found


class _MarkerSample(msgspec.Struct):
    """The sample field of a recorded marker message."""

    sample: int


def _as_published(
    path: Path, streams: list[Stream], moments: list[float], markers: list[Marker]
) -> list[Marker]:
    """Move markers to the samples that the run published, since samples can share a stamp."""
    samples: defaultdict[float, deque[int]] = defaultdict(deque)
    for stream in streams:
        if stream.dtype is None and stream.text("name") == "rtmon.marker":
            for _, stamp, text in chunks.strings(path, stream):
                with suppress(msgspec.DecodeError):
                    samples[stamp].append(msgspec.json.decode(text, type=_MarkerSample).sample)
    return [
        Marker(samples[moment].popleft(), marker.text) if samples[moment] else marker
        for moment, marker in zip(moments, markers, strict=True)
    ]


def _rows(path: Path, stream: Stream, step: int) -> Iterator[Floats]:
    pieces = (rows for _, _, rows in chunks.numbers(path, stream))
    return (raw.as_floats(rows) for rows in raw.batched(pieces, step))


def _with_aux(
    path: Path, eeg: Iterator[Floats], streams: list[Stream], width: int, step: int
) -> Iterator[Floats]:
    """Aux rows pair with EEG rows in order; a killed run may lack the last of them."""
    sources = (s for s in streams if s.dtype and s.text("type") == "Aux" and s.width == width)
    stream = next(sources, None)
    stored = _rows(path, stream, step) if stream else iter(())
    for rows in eeg:
        aux = np.full((len(rows), width), np.nan)
        known = next(stored, aux)[: len(rows)]
        aux[: len(known)] = known
        yield np.hstack([rows, aux])


def read(path: Path, options: SourceOptions) -> raw.RawFile:
    """Open an XDF file."""
    streams, whole = chunks.index(path)
    eeg, notices = eeg_stream(path, streams, options)
    raw.check_width(path, eeg.width)
    stored = _stored_info(path, eeg)
    analysed = stored is not None and eeg.text("type") != OFF_RATE
    header = _header(eeg, stored)
    rate = Decoder(header, options).info.rate
    if not whole:
        notices.append(raw.truncated(path))

    events, convert = _events(path, streams), ClockMap(eeg.offsets)
    stamps = (convert(place, stamps) for place, stamps, _ in chunks.numbers(path, eeg))
    moments = np.array([moment for moment, _ in events])
    timeline = SampleTimes(raw.batched(stamps, _STAMP_ROWS), rate, moments, exact=analysed)
    markers = [Marker(int(at), e[1]) for at, e in zip(timeline.positions, events, strict=True)]
    if analysed:
        markers = _as_published(path, streams, moments.tolist(), markers)
    if timeline.rates and abs((measured := np.median(timeline.rates)) / rate - 1) > 0.02:
        text = f"The stamps show {measured:.4g} Hz, not {rate:g} Hz. If they are right, add "
        notices.append(Notice("rate", text + f"--rate {measured:.4g}."))
    if timeline.shortened:
        text = "The stamps jump by more than an hour; each such gap is shortened to a minute."
        notices.append(Notice("gap", text))

    def blocks() -> Iterator[raw.RawRows]:
        step = raw.block_rows(header.width)
        batches = _rows(path, eeg, step)
        if analysed and stored and stored.aux:
            batches = _with_aux(path, batches, streams, len(stored.aux), step)
        breaks = np.array(sorted(timeline.gaps), dtype=np.int64)
        at = 0
        for rows in batches:
            inside = breaks[(breaks > at) & (breaks < at + len(rows))] - at
            for start, stop in pairwise([0, *inside.tolist(), len(rows)]):
                yield raw.RawRows(rows[start:stop], timeline.gaps.get(at + start, 0))
            at += len(rows)

    return raw.RawFile(header, timeline.length, blocks, markers, notices, stored)
