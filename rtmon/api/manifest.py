"""Manifests for a BIDS folder, or for recordings in which ratings were given."""

from os import PathLike
from pathlib import Path
from types import SimpleNamespace
from typing import Unpack

from rtmon.config.given import checked, only, with_defaults
from rtmon.config.options import File, Files
from rtmon.config.reference import with_options
from rtmon.config.training_options import BidsOptions, ManifestOptions
from rtmon.errors import UserError
from rtmon.progress import LOG
from rtmon.stored import check_output
from rtmon.training.data.bids import Choice, read_bids
from rtmon.training.data.manifest_writer import Row, write_manifest, write_ratings
from rtmon.training.data.ratings import read_rated

_CURE = "Give another name, or --overwrite."


@with_options(ManifestOptions)
def make_manifest(sources: Files, output: File, **options: Unpack[ManifestOptions]) -> list[Row]:
    """Write a manifest for a BIDS folder, or with ``scale`` for recordings. Gives its rows."""
    given = checked(options, ManifestOptions)
    own, bids = with_defaults(given, ManifestOptions), only(given, BidsOptions)
    paths = list(map(Path, [sources] if isinstance(sources, str | PathLike) else sources))
    output = Path(output)
    check_output(output, overwrite=own.overwrite, cure=_CURE)
    if output.resolve() in {path.resolve() for path in paths}:
        raise UserError(f"{output} is a recording.", "Give -o another name.")
    if output.suffix.lower() in (".xlsx", ".xls"):
        raise UserError("rtmon writes a manifest as CSV.", "End the name in .csv; Excel opens it.")
    if own.scale is not None:
        if bids:
            raise UserError(
                "--scale goes only with --subject and --channels.",
                "Leave out the other flags, which are for a BIDS folder.",
            )
        rows, warnings = _rated(paths, output, own)
    elif own.subjects or len(paths) != 1 or paths[0].suffix.lower() == ".xdf":
        raise UserError(
            "A manifest is made from one BIDS folder, or from the ratings in recordings.",
            "For recordings, name the scale, as in --scale valence.",
        )
    else:
        bids["table"] = own.table and Path(own.table)
        rows, warnings = read_bids(paths[0], Choice(channels=own.channels, **bids))
    write_manifest(rows, output)
    for warning in warnings:
        LOG.warning(warning)
    return rows


def _rated(files: list[Path], output: Path, own: SimpleNamespace) -> tuple[list[Row], list[str]]:
    """Write each recording's ratings beside ``output``, and return the rows and warnings."""
    subjects = own.subjects or ["1"]
    if len(subjects) not in (1, len(files)) or not all(name.strip() for name in subjects):
        raise UserError(
            "The names given with --subject do not fit the recordings.",
            "Give one name for them all, or one for each.",
        )
    if len({file.resolve() for file in files}) < len(files):
        raise UserError("A recording is named twice.", "Give each once.")
    found = [read_rated(file, own.scale) for file in files]
    warnings = [warning for rated in found for warning in rated.warnings]
    rows, tables = [], {}
    for place, (file, rated) in enumerate(zip(files, found, strict=True)):
        if rated.trials:
            table = output.with_name(f"{output.stem}-ratings-{place + 1}.csv")
            check_output(table, overwrite=own.overwrite, cure=_CURE)
            tables[table] = rated.points
            rows += rated.rows(file, subjects[place % len(subjects)], table, own.channels or "")
    if not rows:
        raise UserError(
            " ".join(warnings),
            "Check --scale, or give ratings after the baseline of a recorded run.",
        )
    for table, points in tables.items():
        write_ratings(points, table)
    return rows, warnings
