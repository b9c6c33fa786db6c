"""File formats. Each is a module with ``read(path, options)`` and an entry in `_FORMATS`."""

from importlib import import_module
from pathlib import Path

from rtmon.errors import UserError
from rtmon.stream import Recording, SourceOptions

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


def _reader(path: Path) -> str:
    if path.exists() and not path.is_file():
        raise UserError(f"{path} is not a file.", "Give the path of one recording.")
    with path.open("rb") as file:
        head = file.read(256)
    if not head:
        raise UserError(f"{path.name} is empty.", "Choose a file in which something was recorded.")
    name = path.name.lower()
    by_name = (module for module, suffixes, _ in _FORMATS if name.endswith(suffixes))
    by_content = (module for module, _, magic in _FORMATS if head.startswith(magic))
    return next(by_name, None) or next(by_content, "text.reader")


def open_recording(path: Path, options: SourceOptions) -> Recording:
    """Open a recording in any format. Markers and notices come inside its chunks."""
    from rtmon.formats.raw import reading
    from rtmon.formats.recording import FileRecording

    with reading(path):
        header = _HEADERS.get(path.suffix.lower())
        if header and path.exists() and path.with_suffix(header).is_file():
            path = path.with_suffix(header)
        reader = import_module(f"rtmon.formats.{_reader(path)}")
        return FileRecording(path, reader.read(path, options), options)
