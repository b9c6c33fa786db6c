"""``rtmon features``."""

from pathlib import Path
from typing import Annotated, Any

import typer

import rtmon
from rtmon.cli.flags import option, with_flags
from rtmon.config.options import AnalysisOptions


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
