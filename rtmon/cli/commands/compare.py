"""``rtmon compare``."""

import math
from pathlib import Path
from typing import Annotated

from rtmon.cli.options import option
from rtmon.cli.options.cohort import JobFlags, Manifest
from rtmon.cli.options.setup import FeatureFlags
from rtmon.cli.terminal.log import log, show
from rtmon.errors import UserError


def compare(
    manifest: Manifest,
    output: Annotated[
        Path, option("OUT", "Writes OUT.html, OUT.csv and OUT-values.csv.", "--output", "-o")
    ],
    feature_flags: FeatureFlags,
    job_flags: JobFlags,
    first_last: Annotated[
        float | None,
        option("SECONDS", "Test each recording's first SECONDS against its last, not the labels."),
    ] = None,
) -> None:
    """Test which features differ between labels, or follow ratings, across a cohort."""
    from msgspec.structs import asdict

    from rtmon.live.options import AnalysisOptions, checked, overridden
    from rtmon.live.setup import Setup
    from rtmon.reports.group.comparison import summarise, write_comparison
    from rtmon.reports.group.tables import check_tables, write_tables
    from rtmon.reports.page import check_page
    from rtmon.settings import require
    from rtmon.training import comparison
    from rtmon.training.data.cohort import build_dataset
    from rtmon.training.data.manifest import read_manifest
    from rtmon.training.first_last import first_and_last
    from rtmon.training.recipe import Recipe

    page, *tables = _paths(output)
    check_page(page, "comparison")
    check_tables(*tables)
    chosen = overridden(Setup(), checked(feature_flags.options(), AnalysisOptions))
    cleaning = asdict(chosen.preprocessing())
    recipe = Recipe(features=chosen.features, hop=chosen.hop, normalisation="none", **cleaning)
    if first_last is not None:
        whole = recipe.window <= first_last < math.inf
        require(whole, "--first-last", first_last, f"at least a window, {recipe.window:g} s")
    trials = read_manifest(manifest)
    data = build_dataset(trials, recipe, job_flags.make_jobs(), drop_dead=False)
    if first_last is not None:
        data = first_and_last(data, first_last)
        trials = [*(trial for trial in trials if trial.is_baseline), *data.trials]
    found = comparison.compare(data)
    for warning in (*data.warnings, *data.left_out, *found.notes):
        log(f"Warning: {warning}")
    write_tables(data, found, *tables)
    write_comparison(data, found, page, trials=trials, tables=tables)
    show(summarise(data, found))
    show(f"Saved {page}, {tables[0]} and {tables[1]}.")


def _paths(output: Path) -> list[Path]:
    if output.is_dir():
        raise UserError(f"{output} is a folder.", f"Give -o a name, like {output / 'results'}.")
    stem = output.stem if output.suffix.lower() in (".html", ".csv") else output.name
    return [output.with_name(stem + ending) for ending in (".html", ".csv", "-values.csv")]
