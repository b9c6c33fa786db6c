"""``rtmon manifest``."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtmon.cli.options import option
from rtmon.cli.terminal.log import log, show
from rtmon.errors import UserError, listing

if TYPE_CHECKING:
    from rtmon.training.data.manifest_writer import Row

_CURE = "Give another name, or --overwrite."


def manifest(
    paths: Annotated[list[Path], typer.Argument(metavar="BIDS_FOLDER | RECORDING.xdf...")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="MANIFEST.csv")],
    scale: Annotated[str | None, option("NAME", "Use the recordings' ratings on this.")] = None,
    subject: Annotated[
        list[str] | None, option("NAME", "Whose they are: once, or for each recording in turn.")
    ] = None,
    task: Annotated[list[str] | None, option("PATTERN", "Use only these tasks. Repeats.")] = None,
    baseline: Annotated[str | None, option("PATTERN", "The baseline's task or event.")] = None,
    events: Annotated[str | None, option("COLUMN", "Take trials from events.tsv.")] = None,
    duration: Annotated[float | None, option("SECONDS", "The length of every event.")] = None,
    labels: Annotated[str | None, option("COLUMN", "Take labels from the table.")] = None,
    ratings: Annotated[
        str | None, option("COLUMN", "Take ratings from the table. {n} is the task's number.")
    ] = None,
    table: Annotated[Path | None, option("FILE", "Default: participants.tsv")] = None,
    keep: Annotated[list[str] | None, option("PATTERN", "Use only these labels. Repeats.")] = None,
    channels: Annotated[str | None, option("A,B,...", "Default: every good EEG channel")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the output.")] = False,
) -> None:
    """Write a manifest for a BIDS folder, or for recordings in which ratings were given."""
    from rtmon.stored import check_output
    from rtmon.training.data.bids import Choice, read_bids
    from rtmon.training.data.manifest_writer import write_manifest

    check_output(output, overwrite=overwrite, cure=_CURE)
    if output.resolve() in {path.resolve() for path in paths}:
        raise UserError(f"{output} is a recording.", "Give -o another name.")
    if output.suffix.lower() in (".xlsx", ".xls"):
        raise UserError("rtmon writes a manifest as CSV.", "End the name in .csv; Excel opens it.")
    choice = Choice(
        tasks=task or (),
        baseline=baseline,
        events=events,
        keep=keep or (),
        duration=duration,
        table=table,
        labels=labels,
        ratings=ratings,
        channels=channels,
    )
    if scale is not None:
        if choice != Choice(channels=channels):
            raise UserError(
                "--scale goes only with --subject and --channels.",
                "Leave out the other flags, which are for a BIDS folder.",
            )
        rows, warnings = _rated(paths, scale, subject or ["1"], channels or "", output, overwrite)
    elif subject or len(paths) > 1 or paths[0].suffix.lower() == ".xdf":
        raise UserError(
            "A manifest is made from one BIDS folder, or from the ratings in recordings.",
            "For recordings, name the scale, as in --scale valence.",
        )
    else:
        rows, warnings = read_bids(paths[0], choice)
    write_manifest(rows, output)
    for warning in warnings:
        log(f"Warning: {warning}")
    counts = Counter(row.label or "rated" for row in rows)
    kinds = listing(f"{count} {label}" for label, count in counts.items())
    people = len({row.subject for row in rows})
    show(f"Wrote {output}. Subjects: {people}. Rows: {kinds}.")


def _rated(
    files: list[Path], scale: str, subjects: list[str], channels: str, output: Path, overwrite: bool
) -> tuple[list["Row"], list[str]]:
    """Write each recording's ratings beside ``output``, and return the rows and warnings."""
    from rtmon.stored import check_output
    from rtmon.training.data.manifest_writer import write_ratings
    from rtmon.training.data.ratings import read_rated

    if len(subjects) not in (1, len(files)) or not all(name.strip() for name in subjects):
        raise UserError(
            "The names given with --subject do not fit the recordings.",
            "Give one name for them all, or one for each.",
        )
    if len({file.resolve() for file in files}) < len(files):
        raise UserError("A recording is named twice.", "Give each once.")
    found = [read_rated(file, scale) for file in files]
    warnings = [warning for rated in found for warning in rated.warnings]
    rows, tables = [], {}
    for place, (file, rated) in enumerate(zip(files, found, strict=True)):
        if rated.trials:
            table = output.with_name(f"{output.stem}-ratings-{place + 1}.csv")
            check_output(table, overwrite=overwrite, cure=_CURE)
            tables[table] = rated.points
            rows += rated.rows(file, subjects[place % len(subjects)], table, channels)
    if not rows:
        raise UserError(
            " ".join(warnings),
            "Check --scale, or give ratings after the baseline of a recorded run.",
        )
    for table, points in tables.items():
        write_ratings(points, table)
    return rows, warnings
