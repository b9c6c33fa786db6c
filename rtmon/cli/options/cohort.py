"""Cohort flags: the manifest, and how its features are extracted."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtmon.cli.options import option
from rtmon.cli.terminal.log import progress

if TYPE_CHECKING:
    from rtmon.training.data.jobs import Jobs

Manifest = Annotated[
    Path, typer.Argument(metavar="MANIFEST", help="A CSV of file, subject, and label or ratings.")
]


@dataclass(frozen=True)
class JobFlags:
    """Flags for parallel feature extraction and its cache."""

    jobs: Annotated[int | None, option("N", "Processes to use. Default: one a core", min=1)] = None
    scheduler: Annotated[
        str | None, option("ADDRESS", "Extract features on this Dask cluster.")
    ] = None
    no_cache: Annotated[
        bool, typer.Option("--no-cache", help="Neither use nor keep cached features.")
    ] = False

    def make_jobs(self) -> "Jobs":
        import joblib

        from rtmon.training.data.jobs import Jobs

        processes, cache = self.jobs or joblib.cpu_count(), not self.no_cache
        return Jobs(processes=processes, scheduler=self.scheduler, cache=cache, progress=progress)
