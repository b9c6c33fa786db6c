"""Reader for BrainVision, FIF and GDF files, through MNE, a block at a time."""

import re
import shutil
import weakref
from bisect import bisect_left
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne
import numpy as np

from rtmon.errors import UserError
from rtmon.formats import arrays, raw
from rtmon.formats.text.table import decode
from rtmon.formats.text.writer import SIMULATED
from rtmon.stream import Header, SourceOptions

_HEADER_BYTES = 1 << 22
_GDF_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}
_SAMPLE_BYTES = {"short": 2, "int": 4, "single": 4}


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


def _gdf(path: Path) -> tuple[Any, bool]:
    with path.open("rb") as file:
        head = file.read(256)
        if len(head) < 256 or not head.startswith(b"GDF"):
            raise raw.damaged(path, "it does not begin as GDF does")
        old = head[4:5] == b"1"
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
    folder = TemporaryDirectory(prefix="rtmon-")
    records = held if claimed < 0 else min(held, claimed)
    with Path(shutil.copyfile(path, Path(folder.name) / "mended.gdf")).open("r+b") as copy:
        copy.seek(236)
        copy.write(records.to_bytes(8, "little"))
        copy.truncate(copy.seek(start + records * record))
        copy.write(b"\1" + bytes(7))
    recording = mne.io.read_raw_gdf(copy.name)
    weakref.finalize(recording, folder.cleanup)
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


def read(path: Path, options: SourceOptions) -> raw.RawFile:
    """Open a .vhdr, .gdf or .fif file."""
    opener = {".vhdr": _brainvision, ".gdf": _gdf}.get(path.suffix.lower(), _fif)
    with raw.parser_errors(path), mne.use_log_level("ERROR"):
        recording, cut = opener(path)
        length = _readable(recording)
        types = tuple(recording.get_channel_types())
        events = _events(recording, length)
    # MNE gives volts, but leaves trigger codes as they are.
    volts = [
        channel["unit"] == mne.io.constants.FIFF.FIFF_UNIT_V for channel in recording.info["chs"]
    ]
    units = tuple("V" if volt else "" for volt in volts)

    def rows(start: int, stop: int) -> np.ndarray:
        return recording.get_data(start=start, stop=stop, verbose="ERROR").T

    matrix = arrays.Matrix(length, len(types), rows, cut or length < recording.n_times)
    hints = {"simulated": "true"} if SIMULATED in (recording.info["description"] or "") else {}
    labels = tuple(recording.ch_names)
    header = Header(len(types), recording.info["sfreq"], labels, types, units, hints=hints)
    return arrays.open_matrix(path, matrix, header, events)
