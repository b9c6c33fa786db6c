"""Unpacking of a gzip file, or of the one recording in a zip file."""

import gzip
import re
import shutil
import zipfile
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import cast

from rtmon.errors import UserError, listing
from rtmon.formats import raw

_PIECE_BYTES = 1 << 20
_RECORDING = re.compile(
    r".+\.(edf|bdf|xdf|mat|set|npy|hdf5|h5|vhdr|fif|gdf|csv|tsv|txt|dat|arff|xlsx)(\.gz)?"
)
# What comes along in a zip: notes, and the other exports of EmotivPRO and of BIDS.
_NOT_EEG = re.compile(
    r"(readme|licen[cs]e|changes).*|.+_intervalmarker\.csv|.+\.(md|pm|bp|mc|fe)\.[eb]df"
    r"|(.+_)?(events|channels|electrodes|participants|scans)\.tsv"
)
_COMPANIONS = {".vhdr": (".eeg", ".vmrk", ".dat"), ".set": (".fdt", ".dat"), ".fif": (".fif",)}


def _copy(source: BufferedIOBase, path: Path, target: Path) -> bool:
    """Copy, leaving half of the disk's free space. Returns whether the source was whole."""
    room = shutil.disk_usage(target.parent).free // 2
    with target.open("wb") as file:
        try:
            while piece := source.read1(_PIECE_BYTES):
                if (room := room - len(piece)) < 0:
                    raise UserError(
                        f"{path.name} is too large to unpack in the folder for temporary files.",
                        "Unpack it on a disk with more room, and give the file inside.",
                    )
                file.write(piece)
        except EOFError:
            return False
    return True


def gunzip(path: Path, folder: Path) -> tuple[Path, bool]:
    """The unpacked file in ``folder``, and whether it is whole."""
    name = re.sub(r"(?<=.)\.gz(ip)?$|(?<=\.xdf)z$", "", path.name, flags=re.IGNORECASE)
    with raw.parser_errors(path), gzip.open(path) as source:
        return folder / name, _copy(source, path, folder / name)


def _chosen(path: Path, names: list[PurePosixPath]) -> list[PurePosixPath]:
    """The recording among a zip's files, then the files that it needs."""
    needs = {
        name: [
            other
            for other in names
            if other.parent == name.parent
            and other != name
            and other.suffix.lower() in _COMPANIONS.get(name.suffix.lower(), ())
            # A large FIF file goes on in NAME-1.fif.
            and (name.suffix.lower() != ".fif" or other.stem.startswith(f"{name.stem}-"))
        ]
        for name in names
        if _RECORDING.fullmatch(name.name.lower()) and not _NOT_EEG.fullmatch(name.name.lower())
    }
    needed = {other for others in needs.values() for other in others}
    found = [name for name in needs if name not in needed] or (names if len(names) == 1 else [])
    found = [name for name in found if name.suffix.lower() != ".txt"] or found
    if len(found) != 1:
        raise UserError(
            f"{path.name} holds {len(found) or 'no'} recordings: {listing(found or names, 6)}.",
            "Unpack it, and give the path of one recording.",
        )
    return [found[0], *needs.get(found[0], ())]


def unzip(path: Path, folder: Path) -> tuple[Path, bool]:
    """The one recording of a zip file, unpacked in ``folder``, and whether it is whole."""
    with raw.parser_errors(path), zipfile.ZipFile(path) as archive:
        members = {
            name: member
            for member in archive.infolist()
            if not member.is_dir()
            and not (name := PurePosixPath(member.filename.replace("\\", "/"))).name.startswith(".")
        }
        targets, whole = [], True
        for name in _chosen(path, list(members)):
            if members[name].flag_bits & 1:
                raise UserError(
                    f"{path.name} is protected by a password.", "Unpack it, and give the recording."
                )
            # Only the last part of a name is used, so nothing lands outside the folder.
            targets.append(folder / re.sub(r'[<>:"|?*]', "_", name.name))
            with archive.open(members[name]) as source:
                whole &= _copy(cast(BufferedIOBase, source), path, targets[-1])
    return targets[0], whole
