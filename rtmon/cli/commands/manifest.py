"""``rtmon manifest``."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

import rtmon
from rtmon.cli.flags import option
from rtmon.cli.terminal.log import show
from rtmon.errors import listing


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
    rows = rtmon.make_manifest(
        paths,
        output,
        scale=scale,
        subjects=subject or (),
        channels=channels,
        overwrite=overwrite,
        tasks=task or (),
        baseline=baseline,
        events=events,
        keep=keep or (),
        duration=duration,
        table=table,
        labels=labels,
        ratings=ratings,
    )
    counts = Counter(row.label or "rated" for row in rows)
    kinds = listing(f"{count} {label}" for label, count in counts.items())
    people = len({row.subject for row in rows})
    show(f"Wrote {output}. Subjects: {people}. Rows: {kinds}.")
