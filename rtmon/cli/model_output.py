"""Saving a trained model and printing its validation, for ``train`` and ``calibrate``."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtmon.cli.terminal.log import log, show
from rtmon.errors import UserError, listing

if TYPE_CHECKING:
    from rtmon.estimators.model_file import Metadata
    from rtmon.training.data.jobs import Jobs
    from rtmon.training.data.manifest import Trial
    from rtmon.training.trainer import Trained

ModelOutput = Annotated[Path, typer.Option("--output", "-o", metavar="MODEL.onnx")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
NoCard = Annotated[bool, typer.Option("--no-card", help="Do not write MODEL.html beside it.")]


def check_model_output(output: Path) -> None:
    from rtmon.estimators import model_file

    model_file.check_model_output(output)


def save_model(
    trained: "Trained",
    output: Path,
    *,
    trials: Sequence["Trial"],
    jobs: "Jobs",
    card: bool = True,
    as_json: bool = False,
) -> None:
    """Save the model and its card, and print its validation. ``trials`` include the baselines."""
    from rtmon.reports.page import default_page

    trained.save(output)
    written = None
    try:
        path = default_page(output.with_suffix(".html"), "card")
        if card and trained.table:
            from rtmon.reports.table_card import write_table_card

            write_table_card(trained, path)
            written = path
        elif card:
            from rtmon.reports.model_card.card import write_card

            write_card(trained, path, trials=trials, jobs=jobs)
            written = path
        elif path.exists():
            log(f"Warning: {path} is left as it was, and does not describe this model.")
    except Exception as error:  # The model is saved, and must be reported even without a card.
        cause = error if isinstance(error, UserError) else repr(error)
        log(f"Warning: The model is saved, but not its card. {cause}")
    finally:
        _print_validation(trained.metadata, output, as_json=as_json, card=written)


def _print_validation(
    metadata: "Metadata", output: Path, *, as_json: bool, card: Path | None
) -> None:
    import msgspec

    result = metadata.validation
    for warning in result.warnings:
        log(f"Warning: {warning}")
    if as_json:
        facts = {"model": str(output), "evidence": metadata.evidence, "classes": metadata.classes}
        facts |= {"montages": msgspec.to_builtins(metadata.montages)} if metadata.montages else {}
        print(json.dumps(facts | {"card": card and str(card)} | msgspec.to_builtins(result)))
        return
    show(result.verdict)
    if result.interval:
        print(
            f"95% interval over {result.by}s: {result.interval[0]:.2f} to {result.interval[1]:.2f}"
        )
    if result.scores and result.by == "subject":
        scores = (f"{name}: {score:.2f}" for name, score in result.scores.items())
        show(f"By subject: {listing(scores, 40)}")
    for name, each in metadata.montages.items():
        parts = [f"r {each.across[0]:.2f} across rows"] if each.across else [f"{each.score:.2f}"]
        parts += [f"{each.within[0]:.2f} within a person"] if each.within else []
        show(f"{name} regions: {', '.join(parts)}")
    show(f"Saved {output}, with the evidence '{metadata.evidence}'.")
    if card:
        show(f"Its card is {card}.")
