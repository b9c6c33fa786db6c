"""``rtmon report``."""

from os.path import realpath
from pathlib import Path
from typing import Annotated

import typer

from rtmon.cli.options import setup
from rtmon.cli.options import source as given
from rtmon.cli.terminal.log import log
from rtmon.cli.terminal.printable import printable


def report(
    recordings: Annotated[
        list[str], typer.Argument(metavar="RECORDING...", help="From --record, or any EEG files.")
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="OUT.html", help="Default: NAME.html, or report.html"
        ),
    ] = None,
    reveal: Annotated[
        bool, typer.Option("--reveal", help="Break the blind: show the arm and the signals.")
    ] = False,
    baseline: setup.BaselineSeconds = None,
    device: given.Device = None,
    rate: given.Rate = None,
    channels: given.Channels = None,
    unit: given.Unit = None,
) -> None:
    """Write one HTML page on signal quality, time courses, reward and learning."""
    from rtmon.reports.page import check_page
    from rtmon.reports.session.report import KIND, remarks, write_report
    from rtmon.reports.session.summarise import digest_of

    sources = list({realpath(source): source for source in recordings}.values())
    named = len(sources) == 1 and not sources[0].startswith("sim:")
    output = output or Path(f"{Path(sources[0]).stem if named else 'report'}.html")
    check_page(output, KIND)
    options = given.source_options(device, rate, channels, unit)
    digests = []
    for source in sources:
        digest = digest_of(source, reveal=reveal, options=options, baseline=baseline, log=log)
        digests.append(digest)
        for remark in remarks(digest):
            log(f"{digest.name}: {remark}")
    write_report(digests, output)
    print(printable(f"Saved {output}."))
