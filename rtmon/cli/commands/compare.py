"""``rtmon compare``."""

from pathlib import Path
from typing import Annotated, Any

import typer

import rtmon
from rtmon.cli.flags import NoCache, Processes, Scheduler, option, with_flags
from rtmon.cli.terminal.log import show
from rtmon.config.options import FeatureOptions


@with_flags(FeatureOptions)
def compare(
    manifest: Annotated[
        Path,
        typer.Argument(metavar="MANIFEST", help="A CSV of file, subject, and label or ratings."),
    ],
    output: Annotated[
        Path, option("OUT", "Writes OUT.html, OUT.csv and OUT-values.csv.", "--output", "-o")
    ],
    first_last: Annotated[
        float | None,
        option("SECONDS", "Test each recording's first SECONDS against its last, not the labels."),
    ] = None,
    jobs: Processes = None,
    scheduler: Scheduler = None,
    no_cache: NoCache = False,
    **options: Any,
) -> None:
    """Test which features differ between labels, or follow ratings, across a cohort."""
    options |= {"jobs": jobs, "scheduler": scheduler, "cache": not no_cache}
    found = rtmon.compare(manifest, output, first_last=first_last, progress=True, **options)
    show(found.summary)
    show(f"Saved {found.page}, {found.tests} and {found.values}.")
