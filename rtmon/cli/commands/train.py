"""``rtmon train``."""

from pathlib import Path
from typing import Annotated

import typer

from rtmon.cli.model_output import AsJson, ModelOutput, NoCard, check_model_output, save_model
from rtmon.cli.options import option
from rtmon.cli.options.cohort import JobFlags
from rtmon.cli.options.setup import Plugins
from rtmon.errors import UserError, listing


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
    from rtmon.training import trainer
    from rtmon.training.data.cohort import build_dataset
    from rtmon.training.data.manifest import read_manifest
    from rtmon.training.data.table import is_feature_table, read_feature_table
    from rtmon.training.models.fitting import candidates
    from rtmon.training.recipe import load_recipe

    check_model_output(output)
    chosen, jobs = load_recipe(recipe), job_flags.make_jobs()
    if is_feature_table(manifest, chosen):
        table = read_feature_table(manifest, chosen, subject)
        trained = trainer.train(
            table.data, chosen, table=table, permutations=permutations, progress=jobs.progress
        )
        save_model(trained, output, trials=(), jobs=jobs, card=not no_card, as_json=as_json)
        return
    trials = read_manifest(manifest)
    candidates(chosen, labelled=not any(trial.ratings for trial in trials))
    if subject is not None:
        known = listing(dict.fromkeys(trial.subject for trial in trials))
        trials = [trial for trial in trials if trial.subject == subject]
        if all(trial.is_baseline for trial in trials):
            raise UserError(f"Subject {subject} has no trials.", f"Give one of {known}.")
    data = build_dataset(trials, chosen, jobs)
    trained = trainer.train(data, chosen, permutations=permutations, progress=jobs.progress)
    save_model(trained, output, trials=trials, jobs=jobs, card=not no_card, as_json=as_json)
