"""The comparison of features across a cohort."""

import math
from pathlib import Path
from typing import NamedTuple, Unpack

from msgspec.structs import asdict

from rtmon.api.training import jobs_for
from rtmon.config.given import checked, with_defaults
from rtmon.config.options import FeatureOptions, File
from rtmon.config.reference import with_options
from rtmon.config.setup import AnalysisSetup
from rtmon.config.training_options import CohortOptions
from rtmon.errors import UserError
from rtmon.progress import LOG
from rtmon.reports.group.comparison import summarise, write_comparison
from rtmon.reports.group.tables import check_tables, write_tables
from rtmon.reports.page import check_page
from rtmon.settings import require
from rtmon.training import comparison
from rtmon.training.data.cohort import build_dataset
from rtmon.training.data.manifest import read_manifest
from rtmon.training.first_last import first_and_last
from rtmon.training.recipe import Recipe

_MANY = 0.1  # of the windows


class ComparisonFiles(NamedTuple):
    """What `compare` found, in a sentence, and the files that it wrote."""

    summary: str
    page: Path
    tests: Path
    values: Path


class CompareOptions(FeatureOptions, CohortOptions):
    pass


@with_options(CompareOptions)
def compare(
    manifest: File,
    output: File,
    *,
    first_last: float | None = None,
    **options: Unpack[CompareOptions],
) -> ComparisonFiles:
    """Test which features differ between labels, or follow ratings, across a cohort.

    output: OUT, for the page OUT.html, the tests OUT.csv and the values OUT-values.csv.
    first_last: test each recording's first so many seconds against its last, not the labels.
    """
    page, *tables = _paths(Path(output))
    check_page(page, "comparison")
    check_tables(*tables)
    given = checked(options, CompareOptions)
    chosen = AnalysisSetup().with_options(given)
    cleaning = asdict(chosen.preprocessing())
    recipe = Recipe(features=chosen.features, hop=chosen.hop, normalisation="none", **cleaning)
    if first_last is not None:
        whole = recipe.window <= first_last < math.inf
        require(whole, "--first-last", first_last, f"at least a window, {recipe.window:g} s")
    trials = read_manifest(Path(manifest))
    data = build_dataset(
        trials, recipe, jobs_for(with_defaults(given, CohortOptions)), drop_dead=False
    )
    if first_last is not None:
        data = first_and_last(data, first_last)
        trials = [*(trial for trial in trials if trial.is_baseline), *data.trials]
    found = comparison.compare(data)
    for warning in (*data.warnings, *data.left_out, *found.notes):
        LOG.warning(warning)
    if data.null_share > _MANY:
        LOG.warning(
            f"{data.null_share:.0%} of the windows are left out, as a feature was null there."
        )
    write_tables(data, found, *tables)
    write_comparison(data, found, page, trials=trials, tables=tables)
    return ComparisonFiles(summarise(data, found), page, *tables)


def _paths(output: Path) -> list[Path]:
    if output.is_dir():
        raise UserError(f"{output} is a folder.", f"Give -o a name, like {output / 'results'}.")
    stem = output.stem if output.suffix.lower() in (".html", ".csv") else output.name
    return [output.with_name(stem + ending) for ending in (".html", ".csv", "-values.csv")]
