"""``rtmon train-personal``."""

from pathlib import Path
from typing import Annotated

import msgspec
import typer

import rtmon
from rtmon.cli.flags import AsJson, ModelOutput, NoCard, option
from rtmon.cli.terminal.log import show
from rtmon.errors import UserError


def train_personal(
    kind: Annotated[str, typer.Argument(metavar="depth|valence")],
    recordings: Annotated[
        list[Path], typer.Argument(metavar="RECORDING...", help="Rated sessions, oldest first.")
    ],
    output: ModelOutput,
    person: Annotated[str | None, option("CODE", "Default: the one in the recordings")] = None,
    as_json: AsJson = False,
    no_card: NoCard = False,
) -> None:
    """Train one person's model from the ratings in their sessions, as the app does."""
    result = rtmon.train_personal(kind, recordings, output, person=person, card=not no_card)
    if as_json:
        print(msgspec.json.encode(result).decode())
    if not result.saved:
        raise UserError(result.verdict, f"It needs: {result.needed}")
    if not as_json:
        show(result.verdict + (f" Still needed: {result.needed}" if result.needed else ""))
        show(f"Saved {output}, with the evidence '{result.evidence}'.")
