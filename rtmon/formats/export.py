"""Export of a recording's EEG and markers to EDF, BDF or CSV. The write is atomic."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path

from rtmon.errors import UserError, listing
from rtmon.formats.edf.writer import write_edf
from rtmon.formats.text.writer import write_csv
from rtmon.stored import check_output, replacing
from rtmon.stream import Chunk, Notice, Recording

_CURE = "Choose another name, or add --overwrite."


def export(
    recording: Recording,
    path: Path,
    *,
    overwrite: bool = False,
    advance: Callable[[float], None] = lambda share: None,
) -> list[Notice]:
    """Export in the format of the suffix. Returns the source's notices, then the writer's.

    ``advance`` is called with each chunk's share of the work. The shares add up to 1.
    """
    info, suffix = recording.info, path.suffix.lower()
    if suffix not in (".edf", ".bdf", ".csv"):
        raise UserError(f"rtmon cannot write {path.name}.", "End the name in .edf, .bdf or .csv.")
    if not info.duration:
        raise UserError("The source never ends.", "Choose a source of a fixed length.")
    check_output(path, overwrite=overwrite, cure=_CURE)
    total = info.duration * info.rate * (1 if suffix == ".csv" else 2)
    notices: list[Notice] = []

    def chunks() -> Iterator[Chunk]:
        notices.clear()
        for chunk in recording.chunks():
            notices.extend(chunk.notices)
            advance(len(chunk.samples) / total)
            yield chunk

    remarks: list[Notice] = []
    with replacing(path) as partial, partial.open("wb") as file:
        if suffix == ".csv":
            write_csv(file, info, chunks())
        else:
            remarks = write_edf(file, info, chunks, bdf=suffix == ".bdf")
        if partial != path:  # A pipe cannot be synced.
            file.flush()
            os.fsync(file.fileno())
        check_output(path, overwrite=overwrite, cure=_CURE)
    if info.aux:
        text = f"Columns that are not EEG are left out: {listing(info.aux, most=6)}."
        remarks.append(Notice("export", text, "info"))
    return notices + remarks
