"""``rtmon reveal``."""

from pathlib import Path
from typing import Annotated

import typer

import rtmon
from rtmon.text import printable


def reveal(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Recordings, or allocation files.")
    ],
) -> None:
    """Say whether a blinded run's feedback was real or sham."""
    for file in files:
        print(f"{rtmon.reveal(file)}\t{printable(str(file))}")
