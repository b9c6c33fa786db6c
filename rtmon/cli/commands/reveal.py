"""``rtmon reveal``."""

from pathlib import Path
from typing import Annotated

import typer

from rtmon.cli.terminal.log import printable
from rtmon.errors import UserError


def reveal(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Recordings, or allocation files.")
    ],
) -> None:
    """Say whether a blinded run's feedback was real or sham."""
    from rtmon.feedback.sham import Allocation
    from rtmon.live.run_metadata import recorded_allocation
    from rtmon.stored import read_small

    for file in files:
        if file.suffix.lower() == ".xdf" and file.is_file():
            allocation = recorded_allocation(file)
        else:
            allocation = Allocation.decode(read_small(file), file)
        if allocation is None:
            raise UserError(
                f"{file} is not of a blinded run.", "Give one that was made with --sham."
            )
        print(f"{'sham' if allocation.is_sham else 'real'}\t{printable(str(file))}")
