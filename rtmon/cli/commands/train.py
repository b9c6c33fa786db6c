"""``rtmon train``."""

from pathlib import Path
from typing import Annotated, Any

import typer

import rtmon
from rtmon.cli.flags import (
    AsJson,
    ModelOutput,
    NoCache,
    NoCard,
    Processes,
    Scheduler,
    option,
    with_flags,
)
from rtmon.cli.model_output import show_model


@with_flags("plugins")
def train(
    recipe: Annotated[str, typer.Argument(metavar="RECIPE", help="A name, or a TOML file.")],
    manifest: Annotated[
        Path,
        typer.Argument(
            metavar="MANIFEST",
            help="A CSV of file, subject, and label or ratings; or a table of features.",
        ),
    ],
    output: ModelOutput,
    as_json: AsJson = False,
    subject: Annotated[str | None, option("ID", "Train a personal model for this subject.")] = None,
    permutations: Annotated[
        int, option("N", "Shuffles in the test of chance.", min=20, max=100_000)
    ] = 99,
    no_card: NoCard = False,
    jobs: Processes = None,
    scheduler: Scheduler = None,
    no_cache: NoCache = False,
    **options: Any,
) -> None:
    """Fit a model, and validate it on people or trials that it has not seen."""
    options |= {"jobs": jobs, "scheduler": scheduler, "cache": not no_cache, "progress": True}
    options |= {"subject": subject, "permutations": permutations, "card": not no_card}
    show_model(rtmon.train(recipe, manifest, output=output, **options), output, as_json=as_json)
