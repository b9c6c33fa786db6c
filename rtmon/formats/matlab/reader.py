"""Reader for MATLAB files: EEGLAB datasets, g.tec exports and plain variables."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rtmon.channels import canonical, electrode
from rtmon.errors import UserError, listing
from rtmon.formats import arrays, raw, time_column
from rtmon.formats.matlab import eeglab, variables
from rtmon.formats.matlab.variables import Struct, field, is_samples, items, names, number, text
from rtmon.stream import Header, Notice, SourceOptions

_RATES = ["fs", "srate", "sfreq", "fsample", "sr", "rate", "samplerate", "sample_rate"]
_RATES += ["samplingrate", "sampling_rate", "samplingfrequency", "sampling_frequency"]
_LABELS = ("channelname", "channel_names", "ch_names", "channels", "label", "labels", "clab")
_TIMES = ("t", "time", "times", "timestamps", "tout")
_TRIGGERS = ("trig", "trigger", "triggers", "marker", "markers", "stim")
# Event tables: the variable of samples, counted from 1, and that of their codes.
_EVENT_TABLES = (
    ("eventpos", "eventtyp"),  # BioSig, as variables and as a struct
    ("pos", "typ"),
    ("pos", "y"),  # BBCI
    ("latency", "type"),  # EEGLAB
    ("sample", "value"),  # FieldTrip
)
_EVENT_NAME = re.compile(r"event|marker|mrk|trig|stim|annot|onset", re.IGNORECASE)
_SIGNALS = ("eeg", "data", "y", "x", "signal", "signals", "lfp", "trial")


def _flattened(struct: Struct, depth: int = 3) -> Iterator[tuple[str, Any]]:
    """Variables, then the fields of structs."""
    yield from ((name, value) for name, value in struct.items() if type(value) is not dict)
    for value in struct.values():
        if type(value) is dict and depth:
            yield from _flattened(value, depth - 1)


def _matrix(path: Path, array: Any) -> arrays.Matrix:
    if len(array.shape) > 2:
        raise raw.epoched(path)
    return arrays.along(array, int(np.argmax(array.shape)))


def _signals(path: Path, contents: Struct, options: SourceOptions) -> list[str]:
    """The variable that holds the samples, or several vectors that are one channel each."""
    sizes = {
        name: math.prod(value.shape)
        for name, value in contents.items()
        if is_samples(value) and name.lower() not in _TIMES + _TRIGGERS
    }
    if not sizes:
        raise UserError(
            f"{path.name} has no array of samples; its variables are {listing(contents)}.",
            "Save the EEG as one matrix of samples by channels.",
        )
    asked = [name for name in options.channels or () if name in sizes]
    largest = [name for name, size in sizes.items() if size == max(sizes.values())]
    if asked and len({sizes[name] for name in asked}) == 1:
        largest = asked
    usual = [name for name in largest if name.lower() in _SIGNALS]
    if len(usual) == 1 and not asked and not any(map(electrode, largest)):
        return usual
    if len(largest) > 1 and any(len(contents[name].shape) > 1 for name in largest):
        raise UserError(
            f"Any of {listing(largest)} in {path.name} could be the EEG.",
            "Save the EEG in a file of its own, or call its variable eeg.",
        )
    return largest


def _gtec_events(contents: Struct) -> list[raw.Annotation]:
    """Rows of sample (from 1), trial and an index into ``markername``."""
    table, texts = field(contents, "marker"), items(field(contents, "markername"))
    if not is_samples(table) or not texts:
        return []
    rows = np.atleast_2d(np.array(items(table), dtype=np.float64))
    if rows.shape[1] != 3:
        return []
    return [
        (int(sample) - 1, 0, text(texts[int(kind) - 1]) if 1 <= kind <= len(texts) else f"{kind:g}")
        for sample, _, kind in rows[np.isfinite(rows).all(axis=1)]
    ]


def _listed_events(contents: Struct) -> list[raw.Annotation]:
    """Events from two variables of one length, which give their samples and their codes."""
    for pair in _EVENT_TABLES:
        places, codes = (items(field(contents, name)) for name in pair)
        samples = [sample for place in places if (sample := number(place)) is not None]
        if samples and len(samples) == len(places) == len(codes):
            texts = (text(code) or "event" for code in codes)
            return [(round(at) - 1, 0, code) for at, code in zip(samples, texts, strict=True)]
    return []


def _per_sample(path: Path, value: Any, length: int) -> arrays.Matrix | None:
    """``value`` if it has one number for each sample."""
    return _matrix(path, value) if is_samples(value) and value.shape == (length,) else None


def _plain(path: Path, stored: Struct, options: SourceOptions) -> raw.RawFile:
    contents: Struct = {}
    for name, value in _flattened(stored):
        contents[name if name not in contents else f"{name}{len(contents)}"] = value
    chosen = _signals(path, contents, options)
    parts = [_matrix(path, contents[name]) for name in chosen]
    length, width = parts[0].length, sum(part.width for part in parts)
    raw.check_width(path, width)
    labels = names(field(contents, *_LABELS), width)
    if not labels and width == len(chosen):
        labels = tuple(canonical(name) for name in chosen)
    if trigger := _per_sample(path, field(contents, *_TRIGGERS), length):
        parts.append(trigger)
        labels = (*(labels or [""] * width), "Trigger")
    rate = number(field(contents, *_RATES))
    if not rate and (times := _per_sample(path, field(contents, *_TIMES), length)):
        time = time_column.from_times(
            raw.as_floats(times.read(0, min(length, time_column.ROWS))[:, 0])
        )
        rate = time.rate if time else None
    matrix = arrays.hstack(parts)
    header = Header(matrix.width, rate, labels)
    events = _gtec_events(contents) or _listed_events(contents)
    file = arrays.open_matrix(path, matrix, header, events)
    unread = [
        name
        for name, value in (contents | stored).items()
        if _EVENT_NAME.search(name) and name not in chosen and items(value)
    ]
    if events or trigger or not unread:
        return file
    doubt = f"{listing(unread)} may hold events, but in no layout that rtmon knows. "
    cure = "To get markers, save their samples as EVENTPOS and their codes as EVENTTYP."
    return replace(file, notices=[*file.notices, Notice("markers", doubt + cure)])


def read(path: Path, options: SourceOptions) -> raw.RawFile:
    """Open a .mat or .set file."""
    contents = variables.load(path)
    for struct in (contents, *contents.values()):
        if all(field(struct, name) is not None for name in ("nbchan", "srate", "data")):
            return eeglab.from_struct(path, struct)
    return _plain(path, contents, options)
