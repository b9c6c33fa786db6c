"""Commands on recordings."""

from pathlib import Path
from typing import Annotated, Any

import typer

import rtmon
from rtmon.cli.flags import option, with_flags
from rtmon.cli.terminal.log import show
from rtmon.cli.terminal.signals import on_stop_signal
from rtmon.config.options import AnalysisOptions, DeviceOptions
from rtmon.text import printable


@with_flags(AnalysisOptions)
def features(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A recording, or sim:SCENARIO.")],
    output: Annotated[
        Path | None, option("OUT.csv", "Default: standard output", "--output", "-o")
    ] = None,
    **options: Any,
) -> None:
    """Write a recording's features as CSV, one row a hop. A null is an empty cell."""
    rtmon.write_features(file, output, progress=True, **options)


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


def reveal(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Recordings, or allocation files.")
    ],
) -> None:
    """Say whether a blinded run's feedback was real or sham."""
    for file in files:
        print(f"{rtmon.reveal(file)}\t{printable(str(file))}")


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
