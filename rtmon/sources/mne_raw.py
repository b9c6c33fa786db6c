"""Conversion between an `mne.io.Raw` and a recording, in both directions."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import mne
import msgspec
import numpy as np

from rtmon.devices import Decoder
from rtmon.errors import UserError
from rtmon.formats import raw as rawfile
from rtmon.formats.recording import FileRecording
from rtmon.formats.text.writer import SIMULATED
from rtmon.stored import decode_versioned
from rtmon.stream import Floats, Header, Marker, Recording, SourceOptions

VERSION = 1

_DEVICE_LINE = "rtmon device: "
_CHANNEL_GAP = "BAD_CHANNEL_GAP"  # MNE takes BAD_ACQ_SKIP to cover every channel when it saves.
_JOINS = ("BAD boundary", "EDGE boundary", "New Segment")

_Span = tuple[int, int, list[int]]
"""The first sample, the sample after the last, and the columns."""


class _Device(msgspec.Struct):
    """What `to_raw` keeps of a `StreamInfo`, as one line of ``info["description"]``."""

    device: str | None = None
    passband: tuple[float, float] | None = None
    rails: tuple[float, float] | None = None
    version: int = VERSION


def _stored_device(description: str) -> _Device | None:
    for line in description.splitlines():
        if line.startswith(_DEVICE_LINE):
            text = line.removeprefix(_DEVICE_LINE)
            return decode_versioned(text, _Device, newest=VERSION, what="description", name="Raw")
    return None


def _annotations(raw: mne.io.BaseRaw, eeg: list[int]) -> tuple[list[Marker], list[_Span]]:
    """The markers, and the spans of the ``eeg`` columns that are bad."""
    notes, rate = raw.annotations, raw.info["sfreq"]
    markers, spans = [], []
    for onset, duration, text, names in zip(
        notes.onset - raw.first_time, notes.duration, notes.description, notes.ch_names, strict=True
    ):
        start = round(onset * rate)
        if text.lower().startswith("bad") and duration > 0:
            columns = [c for c in eeg if not names or raw.ch_names[c] in names]
            spans.append((start, max(start + 1, round((onset + duration) * rate)), columns))
        elif not text.startswith(_JOINS):
            markers.append(Marker(start, str(text)))
        elif start > 0:
            spans.append((start, start + 1, eeg))
    return markers, spans


def open_raw(raw: mne.io.BaseRaw, options: SourceOptions) -> Recording:
    """A recording that reads ``raw`` a block at a time. Bad channels and spans become NaN."""
    path = Path(next(filter(None, raw.filenames), "Raw"))
    description = raw.info["description"] or ""
    device = _stored_device(description)
    hints = {"simulated": "true"} if SIMULATED in description else {}
    volts = mne.io.constants.FIFF.FIFF_UNIT_V
    header = Header(
        width=len(raw.ch_names),
        rate=raw.info["sfreq"],
        labels=tuple(raw.ch_names),
        types=tuple(raw.get_channel_types()),
        units=tuple("V" if channel["unit"] == volts else "" for channel in raw.info["chs"]),
        name=path.name,
        hints=hints | ({"writer": "rtmon"} if device else {}),
    )
    decoder = Decoder(header, options)
    eeg, length, first = list(decoder.columns.eeg), int(raw.n_times), raw.first_samp
    markers, spans = _annotations(raw, eeg)
    notices = []
    if bad := [column for column in eeg if header.labels[column] in raw.info["bads"]]:
        spans.append((0, length, bad))
        notices.append(rawfile.bad_channels(header.labels[column] for column in bad))
    edges = np.array([span[:2] for span in spans]).reshape(-1, 2)

    def blocks() -> Iterator[rawfile.RawRows]:
        step = rawfile.block_rows(header.width)
        for at in range(0, length, step):
            if (raw.first_samp, raw.n_times, tuple(raw.ch_names)) != (first, length, header.labels):
                raise UserError(
                    "The Raw's samples or channels changed after it was opened.",
                    "Open it again, or give raw.copy().",
                )
            stop = min(length, at + step)
            with rawfile.parser_errors(path, quiet=False):
                rows = rawfile.as_floats(raw.get_data(start=at, stop=stop, verbose="ERROR").T)
            for index in np.flatnonzero((edges[:, 0] < stop) & (edges[:, 1] > at)):
                start, end, columns = spans[index]
                rows[max(0, start - at) : end - at, columns] = np.nan
            yield rawfile.RawRows(rows)

    stored = None
    if device:
        stored = replace(
            decoder.info, device=device.device, passband=device.passband, rails=device.rails
        )
    file = rawfile.RawFile(header, length, blocks, markers, notices, stored)
    return FileRecording(path, file, options)


def _runs(flags: np.ndarray) -> list[list[int]]:
    """The start and stop of each run of True."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()


def _fill(channel: Floats, lost: np.ndarray) -> None:
    """Interpolate ``lost`` samples linearly, since one NaN would spread through MNE's filters."""
    if lost.all():
        channel[:] = 0.0
    elif lost.any():
        channel[lost] = np.interp(np.flatnonzero(lost), np.flatnonzero(~lost), channel[~lost])


def to_raw(recording: Recording) -> mne.io.RawArray:
    """The EEG in volts, with markers as annotations and lost samples as ``BAD_`` spans."""
    stream = recording.info
    pieces: list[Floats] = []
    markers: list[Marker] = []
    for chunk in recording.chunks():
        pieces.append(chunk.samples.T * 1e-6)
        markers += chunk.markers
    volts = np.concatenate(pieces, axis=1)
    del pieces
    lost = np.isnan(volts)
    everywhere, last = np.asarray(lost.all(axis=0)), volts.shape[1] - 1

    info = mne.create_info(list(stream.channels), stream.rate, "eeg", verbose="ERROR")
    device = msgspec.json.encode(_Device(stream.device, stream.passband, stream.rails)).decode()
    info["description"] = "\n".join([SIMULATED] * stream.simulated + [_DEVICE_LINE + device])
    notes: list[tuple[int, int, str, tuple[str, ...]]] = [
        *((min(marker.sample, last), 0, marker.text, ()) for marker in markers),
        *((start, stop - start, rawfile.SKIP, ()) for start, stop in _runs(everywhere)),
    ]
    for name, channel, its in zip(stream.channels, volts, lost, strict=True):
        _fill(channel, its)
        if its.all():
            info["bads"].append(name)
        else:
            notes += [(a, b - a, _CHANNEL_GAP, (name,)) for a, b in _runs(its & ~everywhere)]
    raw = mne.io.RawArray(volts, info, verbose="ERROR")
    if notes:
        starts, counts, texts, names = zip(*notes, strict=True)
        onsets, durations = np.divide([starts, counts], stream.rate)
        annotations = mne.Annotations(onsets, durations, texts, ch_names=names)
        raw.set_annotations(annotations, emit_warning=False, verbose="ERROR")
    return raw
