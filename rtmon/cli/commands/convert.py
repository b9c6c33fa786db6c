"""``rtmon convert``: export a recording."""

from os.path import exists, samefile
from pathlib import Path
from typing import Annotated

import typer

from rtmon.cli.options.source import SourceFlags
from rtmon.cli.terminal.log import log, progress, show
from rtmon.cli.terminal.signals import on_stop_signal
from rtmon.errors import UserError


def _interrupt() -> None:
    raise KeyboardInterrupt


def convert(
    *,
    source: Annotated[str, typer.Argument(metavar="SOURCE", help="A file or sim:SCENARIO.")],
    out: Annotated[Path, typer.Argument(metavar="OUT", help="A new .edf, .bdf or .csv file.")],
    source_flags: SourceFlags,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace OUT.")] = False,
) -> None:
    """Export a recording's EEG and markers as EDF, BDF or CSV."""
    from rtmon.formats.export import export
    from rtmon.sources import open_stored

    if exists(source) and exists(out) and samefile(source, out):  # noqa: PTH110, PTH121
        raise UserError(f"{out} is the source itself.", "Choose another name for the export.")
    recording = open_stored(source, source_flags.options())
    with on_stop_signal(_interrupt), progress("Converting", 1) as advance:
        notices = export(recording, out, overwrite=overwrite, advance=advance)
    info = recording.info
    lines = [notice.text for notice in notices if notice.code != "gap" or not notice.lost]
    if lost := sum(notice.lost for notice in notices):
        lines.insert(0, f"The source lacks {lost} of its samples ({lost / info.rate:.3f} s).")
    for line in lines:
        log(f"rtmon: {line}")
    show(f"Wrote {out}: {len(info.channels)} EEG channels at {info.rate:g} Hz.")
