"""``rtmon features``."""

from pathlib import Path
from typing import Annotated

import typer

from rtmon.cli.options import option
from rtmon.cli.options.setup import SetupFlags
from rtmon.cli.options.source import Duration, SourceFlags
from rtmon.cli.terminal.log import log, progress
from rtmon.errors import UserError


def features(
    *,
    file: Annotated[str, typer.Argument(metavar="FILE", help="A recording, or sim:SCENARIO.")],
    output: Annotated[
        Path | None, option("OUT.csv", "Default: standard output", "--output", "-o")
    ] = None,
    setup_flags: SetupFlags,
    duration: Duration = None,
    source_flags: SourceFlags,
) -> None:
    """Write a recording's features as CSV, one row a hop. A null is an empty cell."""
    from rtmon.kernels.compiling import announce_compiling
    from rtmon.live.extraction import Extraction
    from rtmon.outputs.table import feature_table

    options = setup_flags.options() | vars(source_flags) | {"duration": duration}
    extraction = Extraction(file, options)
    pipeline = extraction.pipeline
    if output is not None and output.exists():
        _refuse_to_overwrite_data(output)
    for notice in pipeline.notices():
        log(notice.text)
    with (
        feature_table(output, pipeline.names, extraction.models, extraction.locked) as write,
        progress(extraction.info.name or file, extraction.seconds) as advance,
        announce_compiling(log),
    ):
        for hop in extraction.hops(lambda notice: log(notice.text), advance):
            write(hop)
    for notice in extraction.summary():
        log(notice.text)


def _refuse_to_overwrite_data(output: Path) -> None:
    """An earlier table of features may be replaced, but nothing else."""
    from rtmon.features import plugins
    from rtmon.features.registry import RESERVED

    if not output.is_file():
        return
    with output.open("rb") as existing:
        first, *rest = existing.readline(200).decode(errors="replace").split(",")
    family = rest[0].lstrip('"').partition(".")[0] if rest else ""
    if first.strip() and (first != "time" or family not in RESERVED | plugins.FAMILIES.keys()):
        raise UserError(f"{output} exists and is not a table of features.", "Give -o another name.")
