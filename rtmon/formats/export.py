"""Write a recording's EEG and markers to a new file, whole or not at all."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path

from rtmon.errors import UserError, listing
from rtmon.formats.edf import writer as edf_writer
from rtmon.formats.text import writer as csv_writer
from rtmon.stored import check_output, replacing
from rtmon.stream import Chunk, Notice, Recording

_CURE = "Choose another name, or add --overwrite."


def export(
    recording: Recording,
    path: Path,
    *,
    overwrite: bool = False,
    progress: Callable[[float], None] = lambda done: None,
) -> list[Notice]:
    """Export as the suffix says, and return the source's notices and then the format's.

    ``progress`` is called with the part done, from 0 to 1.
    """
    info, suffix = recording.info, path.suffix.lower()
    if suffix not in (".edf", ".bdf", ".csv"):
        raise UserError(f"rtmon cannot write {path.name}.", "End the name in .edf, .bdf or .csv.")
    if not info.duration:
        raise UserError("The source never ends.", "Choose a source of a fixed length.")
    check_output(path, overwrite=overwrite, cure=_CURE)
    total = info.duration * info.rate * (1 if suffix == ".csv" else 2)
    notices: list[Notice] = []
    done = 0

    def chunks() -> Iterator[Chunk]:
        nonlocal done
        notices.clear()
        for chunk in recording.chunks():
            notices.extend(chunk.notices)
            done += len(chunk.samples)
            progress(min(1.0, done / total))
            yield chunk

    remarks: list[Notice] = []
    with replacing(path) as partial, partial.open("wb") as file:
        if suffix == ".csv":
            csv_writer.write(file, info, chunks())
        else:
            remarks = edf_writer.write(file, info, chunks, bdf=suffix == ".bdf")
        if partial != path:  # A pipe cannot be synced.
            file.flush()
            os.fsync(file.fileno())
        check_output(path, overwrite=overwrite, cure=_CURE)
    if info.simulated and suffix == ".csv":
        remarks.append(Notice("export", "The EEG is simulated, and the export does not say so."))
    if info.aux:
        text = f"Columns that are not EEG are left out: {listing(info.aux, most=6)}."
        remarks.append(Notice("export", text, "info"))
    return notices + remarks
