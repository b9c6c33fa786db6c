"""``rtmon train``."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtmon.cli.options import cohort
from rtmon.cli.options.setup import Plugins
from rtmon.cli.terminal.log import log
from rtmon.cli.terminal.printable import printable
from rtmon.errors import UserError, listing

if TYPE_CHECKING:
    from rtmon.estimators.model_file import Metadata
    from rtmon.training.data.jobs import Jobs
    from rtmon.training.data.manifest import Trial
    from rtmon.training.trainer import Trained

ModelOutput = Annotated[Path, typer.Option("--output", "-o", metavar="MODEL.onnx")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
NoCard = Annotated[bool, typer.Option("--no-card", help="Do not write MODEL.html beside it.")]


def train(
    recipe: Annotated[str, typer.Argument(metavar="RECIPE", help="A name, or a TOML file.")],
    manifest: cohort.Manifest,
    output: ModelOutput,
    as_json: AsJson = False,
    subject: Annotated[
        str | None, typer.Option(metavar="ID", help="Train a personal model for this subject.")
    ] = None,
    permutations: Annotated[
        int, typer.Option(metavar="N", min=20, max=100_000, help="Shuffles in the test of chance.")
    ] = 99,
    no_card: NoCard = False,
    jobs: cohort.Processes = None,
    scheduler: cohort.Scheduler = None,
    no_cache: cohort.NoCache = False,
    plugin: Plugins = None,
) -> None:
    """Fit a model, and validate it on people or trials that it has not seen."""
    from rtmon.training import trainer
    from rtmon.training.data.cohort import build_dataset
    from rtmon.training.data.manifest import read_manifest
    from rtmon.training.models.fitting import candidates
    from rtmon.training.recipe import load_recipe

    check_model_output(output)
    chosen, trials = load_recipe(recipe), read_manifest(manifest)
    candidates(chosen, labelled=not any(trial.ratings for trial in trials))
    if subject is not None:
        known = listing(dict.fromkeys(trial.subject for trial in trials))
        trials = [trial for trial in trials if trial.subject == subject]
        if all(trial.is_baseline for trial in trials):
            raise UserError(f"Subject {subject} has no trials.", f"Give one of {known}.")
    work = cohort.make_jobs(jobs, scheduler, no_cache)
    data = build_dataset(trials, chosen, work)
    trained = trainer.train(data, chosen, permutations=permutations, progress=work.progress)
    save_model(trained, output, trials=trials, jobs=work, card=not no_card, as_json=as_json)


def check_model_output(output: Path) -> None:
    from rtmon.stored import check_output

    if output.suffix.lower() != ".onnx":
        raise UserError(f"{output} does not end in .onnx.", "Give -o a name like model.onnx.")
    check_output(output, overwrite=True)


def save_model(
    trained: "Trained",
    output: Path,
    *,
    trials: Sequence["Trial"],
    jobs: "Jobs",
    card: bool = True,
    as_json: bool = False,
) -> None:
    """Save the model, then its card, and say how it did. ``trials`` include the baselines."""
    from rtmon.stored import replacing

    with replacing(output) as partial:
        partial.write_bytes(trained.content)
    path, written = output.with_suffix(".html"), None
    try:
        if card:
            from rtmon.reports.model_card.card import write_card

            write_card(trained, path, trials=trials, jobs=jobs)
            written = path
        elif path.exists():
            log(f"Warning: {path} is left as it was, and does not describe this model.")
    except Exception as error:  # whatever ails the card, the model is saved and must be reported
        cause = error if isinstance(error, UserError) else repr(error)
        log(f"Warning: The model is saved, but not its card. {cause}")
    finally:
        report(trained.metadata, output, as_json=as_json, card=written)


def report(metadata: "Metadata", output: Path, *, as_json: bool, card: Path | None = None) -> None:
    """Say how a newly saved model did."""
    import msgspec

    result = metadata.validation
    for warning in result.warnings:
        log(f"Warning: {warning}")
    if as_json:
        facts = {"model": str(output), "evidence": metadata.evidence, "classes": metadata.classes}
        print(json.dumps(facts | {"card": card and str(card)} | msgspec.to_builtins(result)))
        return
    print(printable(result.verdict))
    if result.interval:
        print(
            f"95% interval over {result.by}s: {result.interval[0]:.2f} to {result.interval[1]:.2f}"
        )
    if result.scores and result.by == "subject":
        scores = (f"{name}: {score:.2f}" for name, score in result.scores.items())
        print(printable(f"By subject: {listing(scores, 40)}"))
    print(printable(f"Saved {output}, with the evidence '{metadata.evidence}'."))
    if card:
        print(printable(f"Its card is {card}."))
