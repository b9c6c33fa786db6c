"""``rtmon report``."""

from os.path import realpath
from pathlib import Path
from typing import Annotated

import typer

from rtmon.cli.options import option
from rtmon.cli.options.setup import BaselineSeconds
from rtmon.cli.options.source import SourceFlags
from rtmon.cli.terminal.log import log, show


def report(
    *,
    recordings: Annotated[
        list[str], typer.Argument(metavar="RECORDING...", help="From --record, or any EEG files.")
    ],
    output: Annotated[
        Path | None, option("OUT.html", "Default: NAME.html, or report.html", "--output", "-o")
    ] = None,
    reveal: Annotated[
        bool, typer.Option("--reveal", help="Break the blind: show the arm and the signals.")
    ] = False,
    baseline: BaselineSeconds = None,
    source_flags: SourceFlags,
) -> None:
    """Write one HTML page on a session, or on a course of sessions."""
    from rtmon.reports.page import check_page, default_page
    from rtmon.reports.session.report import KIND, remarks, write_report
    from rtmon.reports.session.summarise import summary_of

    sources = list({realpath(source): source for source in recordings}.values())
    named = len(sources) == 1 and not sources[0].startswith("sim:")
    stem = Path(sources[0]).stem if named else "report"
    output = output or default_page(Path(f"{stem}.html"), KIND)
    check_page(output, KIND)
    options = source_flags.options()
    summaries = []
    for source in sources:
        summary = summary_of(source, reveal=reveal, options=options, baseline=baseline, log=log)
        summaries.append(summary)
        for remark in remarks(summary):
            log(f"{summary.name}: {remark}")
    write_report(summaries, output)
    show(f"Saved {output}.")
