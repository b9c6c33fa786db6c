"""Commands that fit models and compare cohorts."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import msgspec
import typer

import rtmon
from rtmon.cli.flags import AsJson, ModelOutput, Source, option, with_flags
from rtmon.cli.model_output import show_model
from rtmon.cli.monitor import as_command, runner_for
from rtmon.cli.terminal.log import show
from rtmon.config.options import DeviceOptions, FeatureOptions
from rtmon.config.training_options import BlockOptions, CohortOptions, ManifestOptions, TrainOptions
from rtmon.errors import UserError, listing

_OF_THE_RUN = ("baseline", "record", "zmq", "dashboard", "speed", "duration")


@with_flags(ManifestOptions)
def manifest(
    paths: Annotated[list[Path], typer.Argument(metavar="BIDS_FOLDER | RECORDING.xdf...")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="MANIFEST.csv")],
    **options: Any,
) -> None:
    """Write a manifest for a BIDS folder, or for recordings in which ratings were given."""
    rows = rtmon.make_manifest(paths, output, **options)
    counts = Counter(row.label or "rated" for row in rows)
    kinds = listing(f"{count} {label}" for label, count in counts.items())
    people = len({row.subject for row in rows})
    show(f"Wrote {output}. Subjects: {people}. Rows: {kinds}.")


@with_flags(TrainOptions)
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
    **options: Any,
) -> None:
    """Fit a model, and validate it on people or trials that it has not seen."""
    model = rtmon.train(recipe, manifest, output=output, progress=True, **options)
    show_model(model, output, as_json)


@with_flags("card")
def train_personal(
    kind: Annotated[str, typer.Argument(metavar="depth|valence")],
    recordings: Annotated[
        list[Path], typer.Argument(metavar="RECORDING...", help="Rated sessions, oldest first.")
    ],
    output: ModelOutput,
    person: Annotated[str | None, option("CODE", "Default: the one in the recordings")] = None,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Train one person's model from the ratings in their sessions, as the app does."""
    result = rtmon.train_personal(kind, recordings, output, person=person, **options)
    if as_json:
        print(msgspec.json.encode(result).decode())
    if not result.saved:
        raise UserError(result.verdict, f"It needs: {result.needed}")
    if not as_json:
        show(result.verdict + (f" Still needed: {result.needed}" if result.needed else ""))
        show(f"Saved {output}, with the evidence '{result.evidence}'.")


@with_flags(BlockOptions, *_OF_THE_RUN, "card", DeviceOptions)
def calibrate(source: Source, output: ModelOutput, as_json: AsJson = False, **options: Any) -> None:
    """Guide one person through labelled blocks, and train a model of their own."""
    if options.get("from_markers") and not (options.get("dashboard") or rtmon.is_live(source)):
        options.setdefault("zmq", "none")
    options = as_command(options | {"terminal": "log" if as_json else "view"})
    with runner_for(options) as runner:
        model = rtmon.calibrate(source, output, progress=True, runner=runner, **options)
    show_model(model, output, as_json)


@with_flags(FeatureOptions, CohortOptions)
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
    **options: Any,
) -> None:
    """Test which features differ between labels, or follow ratings, across a cohort."""
    found = rtmon.compare(manifest, output, first_last=first_last, progress=True, **options)
    show(found.summary)
    show(f"Saved {found.page}, {found.tests} and {found.values}.")
