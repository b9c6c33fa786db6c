"""File formats. Each is a module with ``read(path, options)`` and an entry in `_FORMATS`."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib import import_module
from os.path import isfile
from pathlib import Path
from typing import TYPE_CHECKING

from rtmon.errors import UserError
from rtmon.stream import Recording, SourceOptions

if TYPE_CHECKING:
    from rtmon.formats.scratch import Scratch

# Module, then the suffixes and the first bytes that mark its files. Anything else is text.
_FORMATS: tuple[tuple[str, tuple[str, ...], tuple[bytes, ...]], ...] = (
    ("edf.reader", (".edf", ".bdf"), (b"0       ", b"\xffBIOSEMI")),
    ("xdf.reader", (".xdf",), (b"XDF:",)),
    ("matlab.reader", (".mat", ".set"), (b"MATLAB ",)),
    ("npy", (".npy",), (b"\x93NUMPY",)),
    ("grecorder", (".hdf5", ".h5"), (b"\x89HDF",)),
    ("mne_reader", (".vhdr", ".fif", ".fif.gz", ".gdf"), ()),
)
# Files that make sense only through the header beside them.
_HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}
_GZIP, _ZIP = b"\x1f\x8b\x08", b"PK\3\4"
_MOST_LAYERS = 3


def _head(path: Path) -> bytes:
    if path.exists() and not path.is_file():
        raise UserError(f"{path} is not a file.", "Give the path of one recording.")
    with path.open("rb") as file:
        head = file.read(256)
    if not head:
        raise UserError(f"{path.name} is empty.", "Choose a file in which something was recorded.")
    return head


def _is_packed(path: Path) -> bool:
    """MNE reads a gzipped FIF file as it is."""
    return _head(path).startswith((_GZIP, _ZIP)) and not path.name.lower().endswith(".fif.gz")


def _reader(path: Path) -> str:
    head, name = _head(path), path.name.lower()
    by_name = (module for module, suffixes, _ in _FORMATS if name.endswith(suffixes))
    by_content = (module for module, _, magic in _FORMATS if head.startswith(magic))
    return next(by_name, None) or next(by_content, "text.reader")


def _open(path: Path, options: SourceOptions, *, whole: bool = True) -> Recording:
    from rtmon.formats.raw import truncated
    from rtmon.formats.recording import FileRecording

    file = import_module(f"rtmon.formats.{_reader(path)}").read(path, options)
    if not whole and truncated(path) not in file.notices:
        file = replace(file, notices=[*file.notices, truncated(path)])
    return FileRecording(path, file, options)


@contextmanager
def _unpacking(path: Path) -> Iterator[tuple[Path, bool, "Scratch"]]:
    """An unpacked copy, whether it is whole, and its folder, which an error removes."""
    from rtmon.formats import archives, workbook
    from rtmon.formats.scratch import Scratch

    scratch, whole = Scratch(), True
    try:
        for _ in range(_MOST_LAYERS):
            if workbook.is_workbook(path):
                path = workbook.to_csv(path, scratch.new_folder())
            elif _is_packed(path):
                unpack = archives.gunzip if _head(path).startswith(_GZIP) else archives.unzip
                path, complete = unpack(path, scratch.new_folder())
                whole &= complete
        yield path, whole, scratch
    except BaseException:
        scratch.remove()
        raise


def xdf_file(path: Path, owner: object) -> Path | None:
    """``path`` if it is XDF, or the XDF that it packs, in a copy that lasts with ``owner``."""
    if not isfile(path):  # noqa: PTH113 - never raises
        return None
    if not _is_packed(path):
        return path if _reader(path) == "xdf.reader" else None
    names = [path.name]
    with suppress(Exception), zipfile.ZipFile(path) as archive:  # Its reader names any damage.
        names = archive.namelist()
    if not any(".xdf" in name.lower() for name in names):
        return None
    with _unpacking(path) as (copy, _, scratch):
        scratch.keep_for(owner)
        return copy if _reader(copy) == "xdf.reader" else None


def open_recording(path: Path, options: SourceOptions) -> Recording:
    """Open a recording in any format. Markers and notices come inside its chunks."""
    from rtmon.formats.raw import reading

    with reading(path):
        header = _HEADERS.get(path.suffix.lower())
        if header and path.exists() and path.with_suffix(header).is_file():
            path = path.with_suffix(header)
        if not _is_packed(path):
            return _open(path, options)
        with _unpacking(path) as (copy, whole, scratch):
            scratch.keep_for(recording := _open(copy, options, whole=whole))
        return recording
