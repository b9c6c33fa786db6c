"""``rtmon report``."""

from pathlib import Path
from typing import Annotated, Any

import typer

import rtmon
from rtmon.cli.flags import option, with_flags
from rtmon.cli.terminal.log import show
from rtmon.config.options import DeviceOptions


@with_flags("baseline", DeviceOptions)
def report(
    recordings: Annotated[
        list[str], typer.Argument(metavar="RECORDING...", help="From --record, or any EEG files.")
    ],
    output: Annotated[
        Path | None, option("OUT.html", "Default: NAME.html, or report.html", "--output", "-o")
    ] = None,
    reveal: Annotated[
        bool, typer.Option("--reveal", help="Break the blind: show the arm and the signals.")
    ] = False,
    **options: Any,
) -> None:
    """Write one HTML page on a session, or on a course of sessions."""
    show(f"Saved {rtmon.report(recordings, output, reveal=reveal, **options).path}.")
