"""Vendor text formats: the rate, device and labels from a preamble or a table's shape."""

import re
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from rtmon.errors import UserError
from rtmon.formats import time_column
from rtmon.formats.text import delimited
from rtmon.formats.text.layout import Layout
from rtmon.stream import Floats, Header, SourceOptions

_RATE_NAME = r"(?:sampl(?:e|ing)[ _-]?(?:rate|freq[a-z]*)|srate|sfreq|fs)(?:[ _]?[(\[]?hz[)\]]?)?"
_HERTZ = r"(\d+(?:\.\d+|,\d+(?=\s*k?hz))?)(\s*khz)?"
# As in "Sample Rate = 250", "samplerate..= 250", "sampled at 250 Hz" and OpenViBE's "Time:128Hz".
_RATES = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"\b(?:{_RATE_NAME}|sampling)[\"']?[ .]*[:=,;\t][ \t]*\"?(?:eeg_)?{_HERTZ}",
        rf"\b(?:{_RATE_NAME}|sampled at|time:|rate ?[:=]) *(?=[\d.,]+ ?k?hz){_HERTZ}",
        rf"\b{_RATE_NAME} +{_HERTZ} *\n",
    )
]
_UNICORN_SERIAL = re.compile(r"\bUN-\d{4}\.\d\d\.\d+")
_MODEL = re.compile(r"\b(?:headset type|board)\s*[:=]\s*([\w$+ ]+)", re.IGNORECASE)

# BrainFlow stores no board id. By columns and rate: the profile, and how many EEG columns follow
# the counter, if the profile does not lay the columns out itself.
_BRAINFLOW = {
    (19, 250): ("unicorn", 0),
    (8, 256): ("muse", 0),
    (15, 200): ("ganglion", 4),
    (24, 250): ("cyton", 8),
    (32, 125): ("cyton-daisy", 16),
    (32, 250): ("", 16),
}
_SYNTHETIC = ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"]  # BrainFlow's synthetic board
_SYNTHETIC += ["F5", "F7", "F3", "F1", "F2", "F4", "F6", "F8"]


def refuse_marker_list(path: Path) -> None:
    """EmotivPRO exports its markers as a second CSV, which is easily picked by mistake."""
    top = "".join(islice(delimited.lines(path), 5)).lower()
    if "latency" in top and "marker_value" in top:
        raise UserError(
            f"{path.name} holds only markers, and no EEG.",
            "Choose the recording that was exported with it, without _intervalMarker in its name.",
        )


def _column_labels(first: str, eeg: list[str], last: list[str], width: int) -> tuple[str, ...]:
    others = [f"Aux{n + 1}" for n in range(width - 1 - len(eeg) - len(last))]
    return (first, *eeg, *others, *last)[:width]


def _brainflow(path: Path, header: Header, top: Floats, options: SourceOptions) -> Header:
    """Describe a BrainFlow file: it has no labels, and its last column but one is Unix time."""
    time = time_column.from_times(top[:, -2])
    boards = [key for key in _BRAINFLOW if key[0] == header.width]
    measured = options.rate or (time.rate if time else None)
    if measured:
        boards = [key for key in boards if abs(key[1] / measured - 1) < 0.1]
    if len(boards) != 1:
        if not (options.device or options.channels):
            raise UserError(
                f"{path.name} is a BrainFlow file, and its {header.width} columns do not show "
                "which board it came from.",
                "Give --device, or name every column with --channels, using - to skip one.",
            )
        return replace(header, rate=time.rate if time else None)
    device, count = _BRAINFLOW[boards[0]]
    header = replace(header, rate=boards[0][1], hints={"device": device})
    if not count:
        return header
    eeg = [""] * count if device else _SYNTHETIC
    labels = _column_labels("Counter", eeg, ["Timestamp", "Marker"], header.width)
    return replace(header, labels=labels)


def _old_openbci(header: Header) -> Header:
    """Describe an old OpenBCI file: an index, 4, 8 or 16 channels, then 3 or more aux columns."""
    count = max((n for n in (4, 8, 16) if n + 4 <= header.width), default=header.width - 1)
    device = {8: "cyton"}.get(count, "")  # The others' counters vary with the release.
    labels = _column_labels("Counter" if device else "Index", [""] * count, [], header.width)
    return replace(header, labels=labels, hints={"device": device})


def _is_unicorn(top: Floats) -> bool:
    """Unicorn Recorder's 17 columns: EEG, gravity, rotation, battery, a counter and a flag."""
    return bool(
        top.shape[1] == 17
        and len(top) > 1
        and 0.8 < np.median(np.linalg.norm(top[:, 8:11], axis=1)) < 1.2
        and np.median(np.diff(top[:, 15])) == 1
        and np.isin(top[:, 16], (0, 1)).all()
    )


def _stated_rate(header: Header, layout: Layout, top: Floats) -> float | None:
    """The rate above the table, or in a column of its own, as old OpenViBE files have it."""
    for pattern in _RATES:
        if match := pattern.search(layout.preamble):
            return float(match[1].replace(",", ".")) * (1000 if match[2] else 1)
    for column, label in enumerate(header.labels):
        if re.fullmatch(_RATE_NAME, label, re.IGNORECASE) and top[0, column] > 0:
            return float(top[0, column])
    return None


def describe(
    path: Path, header: Header, layout: Layout, top: Floats, options: SourceOptions
) -> Header:
    """Add the rate and device that the text reveals. ``top`` holds the first rows."""
    header = replace(header, rate=_stated_rate(header, layout, top))
    if match := _UNICORN_SERIAL.search(layout.preamble):
        header = replace(header, hints={"source_id": match[0]})
    if match := _MODEL.search(layout.preamble):
        header = replace(header, hints={"model": match[1].strip()})
    if any(header.labels):
        return header
    if "openbci" in layout.preamble.lower():
        return _old_openbci(header)
    if _is_unicorn(top):
        return replace(header, hints={"device": "unicorn"})
    if header.width > 3 and 1e9 < np.median(top[:, -2]) < 5e9:
        return _brainflow(path, header, top, options)
    if header.width > 1 and time_column.rises_evenly(top[:, 0]):
        return replace(header, labels=("Time", *header.labels[1:]))
    return header
