"""``rtmon train``."""

from pathlib import Path
from typing import Annotated

import typer

from rtmon.cli.model_output import AsJson, ModelOutput, NoCard, check_model_output, save_model
from rtmon.cli.options import option
from rtmon.cli.options.cohort import JobFlags
from rtmon.cli.options.setup import Plugins


def train(
    *,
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
    job_flags: JobFlags,
    plugin: Plugins = None,
) -> None:
    """Fit a model, and validate it on people or trials that it has not seen."""
    from rtmon.training.api import train_from_files

    check_model_output(output)
    jobs = job_flags.make_jobs()
    trained, trials = train_from_files(
        recipe, manifest, subject=subject, permutations=permutations, jobs=jobs
    )
    save_model(trained, output, trials=trials, jobs=jobs, card=not no_card, as_json=as_json)
