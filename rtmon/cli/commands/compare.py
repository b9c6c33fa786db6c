"""``rtmon compare``."""

from pathlib import Path
from typing import Annotated

import typer

from rtmon.cli.options import cohort, setup
from rtmon.cli.terminal.log import log
from rtmon.cli.terminal.printable import printable
from rtmon.errors import UserError

_NOT_OFFERED = ("config", "model", "baseline", "rolling", "load_baseline", "marker")


def compare(
    manifest: cohort.Manifest,
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="OUT", help="Writes OUT.html, OUT.csv and OUT-values.csv."
        ),
    ],
    features: setup.Features = None,
    window: setup.Window = None,
    hop: setup.Hop = None,
    band: setup.Bands = None,
    parameter: setup.Parameters = None,
    highpass: setup.Highpass = None,
    notch: setup.Notch = None,
    line_removal: setup.LineRemoval = None,
    sources: setup.SourcesMethod = None,
    locked: setup.LockedAt = None,
    reference: setup.Reference = None,
    reject: setup.Reject = None,
    no_reject: setup.NoReject = False,
    jobs: cohort.Processes = None,
    scheduler: cohort.Scheduler = None,
    no_cache: cohort.NoCache = False,
) -> None:
    """Test which features differ between labels, or follow ratings, across a cohort."""
    flags = dict(locals()) | dict.fromkeys(_NOT_OFFERED)
    from msgspec.structs import asdict

    from rtmon.reports.group.comparison import summarise, write_comparison
    from rtmon.reports.group.tables import check_tables, write_tables
    from rtmon.reports.page import check_page
    from rtmon.training import comparison
    from rtmon.training.data.cohort import build_dataset
    from rtmon.training.data.manifest import read_manifest
    from rtmon.training.recipe import Recipe

    page, *tables = _paths(output)
    check_page(page, "comparison")
    check_tables(*tables)
    chosen = setup.gather_setup("", flags, {})
    cleaning = asdict(chosen.preprocessing())
    recipe = Recipe(features=chosen.features, hop=chosen.hop, normalisation="none", **cleaning)
    trials = read_manifest(manifest)
    data = build_dataset(trials, recipe, cohort.make_jobs(jobs, scheduler, no_cache))
    found = comparison.compare(data)
    for warning in (*data.warnings, *data.left_out, *found.notes):
        log(f"Warning: {warning}")
    write_tables(data, found, *tables)
    write_comparison(data, found, page, trials=trials, tables=tables)
    print(printable(summarise(data, found)))
    print(printable(f"Saved {page}, {tables[0]} and {tables[1]}."))


def _paths(output: Path) -> list[Path]:
    if output.is_dir():
        raise UserError(f"{output} is a folder.", f"Give -o a name, like {output / 'results'}.")
    stem = output.stem if output.suffix.lower() in (".html", ".csv") else output.name
    return [output.with_name(stem + ending) for ending in (".html", ".csv", "-values.csv")]
