"""``rtmon convert``: export a recording."""

from pathlib import Path
from typing import Annotated, Any

import typer

import rtmon
from rtmon.cli.flags import with_flags
from rtmon.cli.terminal.log import show
from rtmon.cli.terminal.signals import on_stop_signal
from rtmon.config.options import DeviceOptions


def _interrupt() -> None:
    raise KeyboardInterrupt


@with_flags(DeviceOptions)
def convert(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help="A file or sim:SCENARIO.")],
    out: Annotated[Path, typer.Argument(metavar="OUT", help="A new .edf, .bdf or .csv file.")],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace OUT.")] = False,
    **options: Any,
) -> None:
    """Export a recording's EEG and markers as EDF, BDF or CSV."""
    with on_stop_signal(_interrupt):
        info = rtmon.convert(source, out, overwrite=overwrite, progress=True, **options)
    show(f"Wrote {out}: {len(info.channels)} EEG channels at {info.rate:g} Hz.")
