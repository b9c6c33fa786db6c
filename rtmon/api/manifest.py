"""Manifests for a BIDS folder, or for recordings in which ratings were given."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from rtmon.config.options import File, Files
from rtmon.errors import UserError
from rtmon.progress import LOG
from rtmon.stored import check_output
from rtmon.training.data.bids import Choice, read_bids
from rtmon.training.data.manifest_writer import Row, write_manifest, write_ratings
from rtmon.training.data.ratings import read_rated

_CURE = "Give another name, or --overwrite."


def make_manifest(
    sources: Files,
    output: File,
    *,
    scale: str | None = None,
    subjects: Sequence[str] = (),
    channels: str | None = None,
    overwrite: bool = False,
    **bids: Any,
) -> list[Row]:
    """Write a manifest, and give its rows. The arguments are the flags of ``rtmon manifest``.

    ``sources`` is a BIDS folder, or with ``scale`` rtmon's own recordings. ``bids`` are ``tasks``,
    ``baseline``, ``events``, ``keep``, ``duration``, ``table``, ``labels`` and ``ratings``.
    """
    paths = list(map(Path, [sources] if isinstance(sources, str | PathLike) else sources))
    output = Path(output)
    check_output(output, overwrite=overwrite, cure=_CURE)
    if output.resolve() in {path.resolve() for path in paths}:
        raise UserError(f"{output} is a recording.", "Give -o another name.")
    if output.suffix.lower() in (".xlsx", ".xls"):
        raise UserError("rtmon writes a manifest as CSV.", "End the name in .csv; Excel opens it.")
    choice = Choice(channels=channels, **bids)
    if scale is not None:
        if choice != Choice(channels=channels):
            raise UserError(
                "--scale goes only with --subject and --channels.",
                "Leave out the other flags, which are for a BIDS folder.",
            )
        rows, warnings = _rated(
            paths, scale, list(subjects) or ["1"], channels or "", output, overwrite
        )
    elif subjects or len(paths) != 1 or paths[0].suffix.lower() == ".xdf":
        raise UserError(
            "A manifest is made from one BIDS folder, or from the ratings in recordings.",
            "For recordings, name the scale, as in --scale valence.",
        )
    else:
        rows, warnings = read_bids(paths[0], choice)
    write_manifest(rows, output)
    for warning in warnings:
        LOG.warning(warning)
    return rows


def _rated(
    files: list[Path], scale: str, subjects: list[str], channels: str, output: Path, overwrite: bool
) -> tuple[list[Row], list[str]]:
    """Write each recording's ratings beside ``output``, and return the rows and warnings."""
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
