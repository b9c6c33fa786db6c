"""Reader for BrainVision, FIF and GDF files, through MNE, a block at a time."""

import re
import shutil
from bisect import bisect_left
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from rtmon.errors import UserError
from rtmon.formats import arrays, raw
from rtmon.formats.scratch import Scratch
from rtmon.formats.text.delimited import decode
from rtmon.formats.text.writer import SIMULATED
from rtmon.stream import Header, SourceOptions

_HEADER_BYTES = 1 << 22
_GDF_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}
_SAMPLE_BYTES = {"short": 2, "int": 4, "single": 4}
_GDF_UNITS = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
_VOLTS_IN = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9}

_Unit = tuple[str, float]
"""The unit of a channel's stored numbers, and the factor by which MNE multiplies them."""


def _brainvision(path: Path) -> tuple[Any, bool]:
    with path.open("rb") as file:
        settings = dict(re.findall(r"^(\w+)=(.*?)\s*$", decode(file.read(_HEADER_BYTES)), re.M))
    if "DataFile" not in settings:
        raise raw.damaged(path, "it is not a BrainVision header")
    width = int(settings["NumberOfChannels"])
    raw.check_width(path, width)
    if not (path.parent / settings["DataFile"]).is_file():
        raise UserError(
            f"{path.name} keeps its samples in {settings['DataFile']}, which is missing.",
            "Keep the .vhdr, .vmrk and .eeg files in one folder, under their original names.",
        )
    recording = mne.io.read_raw_brainvision(path)
    if settings.get("DataFormat", "BINARY").upper() != "BINARY":
        return recording, False
    size = Path(recording.filenames[0]).stat().st_size
    held, spare = divmod(size, width * _SAMPLE_BYTES[recording.orig_format])
    cut = bool(spare) or held < int(settings.get("DataPoints", 0))
    if cut and settings.get("DataOrientation", "").upper() == "VECTORIZED":
        raise raw.damaged(path, "its data file, stored channel by channel, is cut short")
    return recording, cut


def _is_old_gdf(head: bytes) -> bool:
    """The layout of version 2 came into use at 1.90."""
    return float(head[4:8]) < 1.9


def _gdf_units(path: Path, width: int) -> list[_Unit]:
    """MNE converts only some units to volts, and gives the rest as they are stored."""
    with path.open("rb") as file:
        old = _is_old_gdf(file.read(256))
        file.seek(256 + 96 * width)
        fields = [file.read(8 if old else 6) for _ in range(width)]
        codes = np.frombuffer(file.read(2 * width), "<u2").tolist()
    texts = [decode(field.partition(b"\0")[0]).strip() for field in fields]
    if old:
        return [(text, 1e-6 if text.startswith("uV") else 1.0) for text in texts]
    return [
        (_GDF_UNITS.get(code, text), {4274: 1e-3, 4275: 1e-6}.get(code, 1.0))
        for code, text in zip(codes, texts, strict=True)
    ]


def _gdf(path: Path) -> tuple[Any, bool]:
    with path.open("rb") as file:
        head = file.read(256)
        if len(head) < 256 or not head.startswith(b"GDF"):
            raise raw.damaged(path, "it does not begin as GDF does")
        old = _is_old_gdf(head)
        width = int.from_bytes(head[252 : 256 if old else 254], "little")
        raw.check_width(path, width)
        file.seek(256 + 216 * width)
        counts, types = np.frombuffer(file.read(8 * width), "<u4").reshape(2, width).tolist()
    start = int.from_bytes(head[184 : 192 if old else 186], "little") * (1 if old else 256)
    record = sum(count * _GDF_BYTES[kind] for count, kind in zip(counts, types, strict=True))
    claimed = int.from_bytes(head[236:244], "little", signed=True)
    held, spare = divmod(path.stat().st_size - start, record)
    if held < 1:
        raise raw.no_samples(path)
    if 0 <= claimed < held + bool(spare):
        return mne.io.read_raw_gdf(path), False
    # MNE needs the event table that follows the last record, so it gets a repaired copy.
    scratch = Scratch()
    records = held if claimed < 0 else min(held, claimed)
    with Path(shutil.copyfile(path, scratch.new_folder() / "mended.gdf")).open("r+b") as copy:
        copy.seek(236)
        copy.write(records.to_bytes(8, "little"))
        copy.truncate(copy.seek(start + records * record))
        copy.write(b"\1" + bytes(7))
    recording = mne.io.read_raw_gdf(copy.name)
    scratch.keep_for(recording)
    return recording, records != claimed


def _fif(path: Path) -> tuple[Any, bool]:
    recording = mne.io.read_raw_fif(path, on_split_missing="raise")
    last = Path(recording.filenames[-1])
    if last.suffix.lower() == ".gz":
        return recording, False
    with last.open("rb") as file:
        file.seek(-4, 2)
        # A whole file ends with a tag that points nowhere, or with a directory of such tags.
        return recording, file.read(4) != b"\xff" * 4


def _readable(recording: Any) -> int:
    """How many samples the file really holds."""

    def fails(sample: int) -> bool:
        try:
            recording.get_data(start=sample, stop=sample + 1)
        except Exception:
            return True
        return False

    claimed = int(recording.n_times)
    return bisect_left(range(claimed), True, key=fails) if fails(claimed - 1) else claimed


def _events(recording: Any, length: int) -> list[raw.Annotation]:
    notes, rate = recording.annotations, recording.info["sfreq"]
    found: list[raw.Annotation] = []
    for onset, duration, text in zip(notes.onset, notes.duration, notes.description, strict=True):
        sample = round((onset - recording.first_time) * rate)
        if text.startswith("New Segment") or text == "EDGE boundary":
            found += raw.segment_boundary(sample, length)
        else:
            found.append((sample, round(duration * rate), str(text)))
    return found


def _units(path: Path, recording: Any) -> list[_Unit]:
    """Each channel's unit in the file, since ``--unit`` describes the stored numbers."""
    channels, suffix = recording.info["chs"], path.suffix.lower()
    stored: list[_Unit] = [("V", 1.0)] * len(channels)
    if suffix == ".gdf":
        stored = _gdf_units(path, len(channels))
    elif suffix == ".vhdr":
        known = {factor: (name, factor) for name, factor in _VOLTS_IN.items()}
        stored = [known.get(channel["range"], ("V", 1.0)) for channel in channels]
    volts = mne.io.constants.FIFF.FIFF_UNIT_V
    return [u if c["unit"] == volts else ("", 1.0) for u, c in zip(stored, channels, strict=True)]


def read(path: Path, options: SourceOptions) -> raw.RawFile:
    """Open a .vhdr, .gdf or .fif file."""
    opener = {".vhdr": _brainvision, ".gdf": _gdf}.get(path.suffix.lower(), _fif)
    with raw.parser_errors(path), mne.use_log_level("ERROR"):
        recording, cut = opener(path)
        length = _readable(recording)
        types = tuple(recording.get_channel_types())
        events = _events(recording, length)
        units, factors = zip(*_units(path, recording), strict=True)

    def rows(start: int, stop: int) -> np.ndarray:
        return recording.get_data(start=start, stop=stop, verbose="ERROR").T / factors

    matrix = arrays.Matrix(length, len(types), rows, cut or length < recording.n_times)
    hints = {"simulated": "true"} if SIMULATED in (recording.info["description"] or "") else {}
    labels = tuple(recording.ch_names)
    header = Header(len(types), recording.info["sfreq"], labels, types, units, hints=hints)
    bad = [name for name in recording.info["bads"] if types[labels.index(name)] == "eeg"]
    events += [(0, length, f"{raw.SKIP}@@{name}") for name in bad]
    file = arrays.open_matrix(path, matrix, header, events)
    return replace(file, notices=[*file.notices, raw.bad_channels(bad)]) if bad else file
