"""The HTML report of ``rtmon compare``."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rtmon.reports.cohort import describe_cohort
from rtmon.reports.group import figures as draw
from rtmon.reports.page import counted, write_page
from rtmon.reports.sections import gather_sections
from rtmon.reports.sections.base import Study
from rtmon.stats.group_tests import FEWEST, Result
from rtmon.training.comparison import Comparison
from rtmon.training.data.dataset import Dataset
from rtmon.training.data.manifest import Trial
from rtmon.training.validation.assessment import SIMULATED_NOTE
from rtmon.training.validation.permutation import ALPHA

_PLOTTED, _LISTED, _MAPPED_CONTRASTS = 12, 15, 3

_IN_WORDS = {
    "anova": "one-way ANOVA",
    "repeated_anova": "repeated-measures ANOVA",
    "welch_t": "Welch's t",
    "paired_t": "paired t",
    "wilcoxon_rank_sum": "Wilcoxon rank-sum",
    "wilcoxon_signed_rank": "Wilcoxon signed-rank",
    "within_correlation_t": "t of the correlations",
    "pearson": "Pearson's correlation",
    "spearman": "Spearman's correlation",
    "lilliefors": "Lilliefors (normality)",
    "eta_squared": "η²",
    "partial_eta_squared": "Partial η²",
    "hedges_g": "Hedges' g",
    "hedges_gz": "Hedges' g (paired)",
    "mean_r": "Mean r",
    "r": "r",
}


def _discoveries(result: Result) -> int:
    return int((result.q < ALPHA).sum())


def _headline(data: Dataset, found: Comparison) -> str:
    if not found.results:
        return f"Too few {data.by}s to test"
    count, total = _discoveries(found.results[0]), counted(len(data.features), "feature")
    verbs = ("differs", "differ") if data.classes else ("follows", "follow")
    what = "between the labels" if data.classes else "the ratings"
    if not count:
        return f"None of {total} is shown to {verbs[1]} {what}"
    return f"{count:,} of {total} {verbs[count > 1]} {what}"


def _basis(data: Dataset, found: Comparison) -> str:
    if found.results:
        main = found.results[0]
        contrast = f" ({main.contrast})" if main.contrast else ""
        return (
            f"By {_IN_WORDS[main.test]}{contrast} over {main.n} {data.by}s, "
            f"at a false discovery rate of {ALPHA:.0%}."
        )
    needed = {
        "paired": f"{FEWEST} subjects who have both of two labels",
        "between": f"{FEWEST} {data.by}s for each of two labels",
        "ratings-within": f"{FEWEST} {data.by}s whose ratings vary",
        "ratings-between": f"{FEWEST + 1} {data.by}s",
    }
    return f"A test needs {needed[found.design]}, and windows cannot stand in for them."


def summarise(data: Dataset, found: Comparison) -> str:
    """The result in two or three sentences."""
    text = f"{_headline(data, found)}. {_basis(data, found)}"
    if data.context.info.simulated:
        text += SIMULATED_NOTE
    return text


def _leading(data: Dataset, found: Comparison, order: np.ndarray) -> dict[str, Any]:
    """The table of the features with the smallest p: the main test, and the checks on it."""
    main, *others = found.results
    beside = [result for result in others if result.contrast in ("", main.contrast)]
    ranks = next((r for r in beside if r.test.startswith(("wilcoxon", "spearman"))), None)
    normal = next((r for r in beside if r.test == "lilliefors"), None)
    names = ("estimate", "low", "high", "effect", "p", "q")
    columns = {name: np.broadcast_to(getattr(main, name), main.p.shape) for name in names}
    columns |= {"ranks": ranks.q} if ranks else {}
    columns |= {"normal": normal.p} if normal else {}
    rows = [
        {"name": data.features[i].name} | {name: column[i] for name, column in columns.items()}
        for i in order[:_LISTED]
    ]
    narrowest = np.nanmin([1.0, *(columns["high"] - columns["low"])[order[:_LISTED]]])
    digits = int(np.clip(1 - np.floor(np.log10(narrowest)), 2, 6))
    return {"rows": rows, "ranks": ranks, "normal": normal, "digits": digits}


def _maps(data: Dataset, found: Comparison) -> list[dict[str, Any]]:
    """Scalp maps of effect sizes: for the main test, and for each contrast if they are few."""
    kinds = draw.mappable(data)
    contrasts = [r for r in found.results[1:] if r.test in ("paired_t", "welch_t")]
    shown = found.results[:1] + (contrasts if len(contrasts) <= _MAPPED_CONTRASTS else [])
    links = any(len(data.features[columns[0]].channels) == 2 for columns in kinds.values())
    return [
        {
            "result": r,
            "svg": draw.effect_maps(data, kinds, r, _IN_WORDS[r.effect_name]),
            "links": links,
        }
        for r in (shown if kinds else [])
    ]


def write_comparison(
    data: Dataset, found: Comparison, path: Path, *, trials: Sequence[Trial], tables: Sequence[Path]
) -> None:
    """``trials`` are those that ``data`` was built from; ``tables`` are the two CSV files."""
    main = found.results[0] if found.results else None
    order = np.argsort(main.p, kind="stable") if main else np.arange(len(data.features))
    plotted = order[:_PLOTTED].tolist()
    plot = {"ratings-within": draw.correlations, "ratings-between": draw.scatters}
    write_page(
        path,
        "comparison",
        title=path.stem,
        simulated=data.context.info.simulated,
        headline=_headline(data, found),
        basis=_basis(data, found),
        found=found,
        main=main,
        discoveries=_discoveries(main) if main else 0,
        counts=[(r, int((r.p < ALPHA).sum()), _discoveries(r)) for r in found.results],
        untested=int(np.isnan(main.p).sum()) if main else 0,
        leading=main and _leading(data, found, order),
        plots=plot.get(found.design, draw.boxes)(data, found, plotted),
        plotted=len(plotted),
        features=len(data.features),
        maps=_maps(data, found),
        sections=gather_sections(Study(data, trials, leading=order.tolist())),
        unit=data.by,
        words=_IN_WORDS,
        alpha=ALPHA,
        warnings=[*data.warnings, *found.notes],
        cohort=describe_cohort(data, trials),
        tables=[table.name for table in tables],
    )
