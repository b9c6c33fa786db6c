"""``rtmon convert``: export a recording."""

import sys
from os.path import exists, samefile
from pathlib import Path
from typing import Annotated

import typer

from rtmon.cli.options.source import Channels, Device, Rate, Unit, source_options
from rtmon.cli.terminal.log import log
from rtmon.cli.terminal.printable import printable
from rtmon.cli.terminal.signals import on_stop_signal
from rtmon.errors import UserError


def _interrupt() -> None:
    raise KeyboardInterrupt


def convert(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help="A file or sim:SCENARIO.")],
    out: Annotated[Path, typer.Argument(metavar="OUT", help="A new .edf, .bdf or .csv file.")],
    device: Device = None,
    rate: Rate = None,
    channels: Channels = None,
    unit: Unit = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace OUT.")] = False,
) -> None:
    """Export a recording's EEG and markers as EDF, BDF or CSV."""
    from rich.console import Console
    from rich.progress import Progress

    from rtmon.formats.export import export
    from rtmon.sources import open_stored

    if exists(source) and exists(out) and samefile(source, out):  # noqa: PTH110, PTH121
        raise UserError(f"{out} is the source itself.", "Choose another name for the export.")
    recording = open_stored(source, source_options(device, rate, channels, unit))
    bar = Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty())
    with on_stop_signal(_interrupt), bar:
        task = bar.add_task("Converting", total=1)
        notices = export(
            recording, out, overwrite=overwrite, progress=lambda x: bar.update(task, completed=x)
        )
    info = recording.info
    lines = [notice.text for notice in notices if notice.code != "gap" or not notice.lost]
    if lost := sum(notice.lost for notice in notices):
        lines.insert(0, f"The source lacks {lost} of its samples ({lost / info.rate:.3f} s).")
    for line in lines:
        log(f"rtmon: {line}")
    print(printable(f"Wrote {out}: {len(info.channels)} EEG channels at {info.rate:g} Hz."))
