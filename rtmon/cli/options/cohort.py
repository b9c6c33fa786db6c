"""The argument and flags of the commands that read a manifest."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtmon.cli.terminal.log import progress

if TYPE_CHECKING:
    from rtmon.training.data.jobs import Jobs

Manifest = Annotated[
    Path, typer.Argument(metavar="MANIFEST", help="A CSV of file, subject, and label or ratings.")
]
Processes = Annotated[
    int | None,
    typer.Option("--jobs", metavar="N", min=1, help="Processes to use. Default: one a core"),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Extract features on this Dask cluster.")
]
NoCache = Annotated[bool, typer.Option("--no-cache", help="Neither use nor keep cached features.")]


def make_jobs(processes: int | None, scheduler: str | None, no_cache: bool) -> "Jobs":
    import joblib

    from rtmon.training.data.jobs import Jobs

    processes = processes or joblib.cpu_count()
    return Jobs(processes=processes, scheduler=scheduler, cache=not no_cache, progress=progress)
