"""Uploads into the library: music, video, and recordings to replay."""

import asyncio
import re
import shutil
from collections.abc import AsyncIterator
from pathlib import Path

from rtmon.app.library.records import Upload, UploadKind
from rtmon.app.library.store import Library
from rtmon.errors import UserError, listing

LIMIT = 2_000_000_000  # bytes in one upload
RESERVE = 500_000_000  # bytes that stay free for recordings

MEDIA_TYPES = {
    "music": {
        ".mp3": "audio/mpeg",
        ".m4a": "audio/mp4",
        ".aac": "audio/aac",
        ".wav": "audio/wav",
        ".flac": "audio/flac",
        ".ogg": "audio/ogg",
        ".opus": "audio/ogg",
    },
    "video": {".mp4": "video/mp4", ".m4v": "video/mp4", ".mov": "video/mp4", ".webm": "video/webm"},
}
_SUFFIX = re.compile(r"\.[a-z0-9]{1,8}(\.gz)?\Z")


class TooLarge(UserError):
    def __init__(self) -> None:
        super().__init__(f"The file is larger than {LIMIT / 1e9:g} GB.", "Choose a smaller one.")


def check_room(folder: Path, size: int = 0) -> None:
    """Refuse what would leave too little of the disk for a recording."""
    if shutil.disk_usage(folder).free - size < RESERVE:
        raise UserError(
            f"The library's disk would have under {RESERVE / 1e6:g} MB free for recordings.",
            "Make room on it first.",
        )


def _suffix_of(name: str, kind: UploadKind) -> str:
    suffix = found[0] if (found := _SUFFIX.search(name.lower())) else ""
    if kind in MEDIA_TYPES and suffix not in MEDIA_TYPES[kind]:
        raise UserError(
            f"{name} is not {kind} that a browser plays.",
            f"Choose a file that ends in {listing(MEDIA_TYPES[kind])}.",
        )
    return suffix or ".dat"


async def receive_upload(
    library: Library,
    client: int,
    *,
    kind: UploadKind,
    name: str,
    size: int,
    parts: AsyncIterator[bytes],
) -> Upload:
    """Store ``parts``, which were announced as ``size`` bytes. A broken upload leaves nothing."""
    suffix, folder = _suffix_of(name, kind), library.client_folder(client)
    if size > LIMIT:
        raise TooLarge
    if not size:
        raise UserError(f"{name} is empty.", "Choose another file.")
    check_room(folder, size)
    partial = folder / f".upload-{id(parts)}.partial"
    try:
        with partial.open("wb") as file:
            async for part in parts:  # The server passes on no more than was announced.
                await asyncio.to_thread(file.write, part)
        upload = library.add(Upload, client=client, kind=kind, name=name, suffix=suffix)
        partial.replace(library.file(upload))
    finally:
        partial.unlink(missing_ok=True)
    return upload
