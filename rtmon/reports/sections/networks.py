"""Network section: each label's mean connectivity and cross-frequency coupling."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import numpy as np
from msgspec.structs import asdict
from scipy.special import expit

from rtmon.errors import UserError
from rtmon.features.base import Feature
from rtmon.features.spectral.coupling import Coupling
from rtmon.kernels.zscores import FISHER, LOG, LOGIT
from rtmon.reports.plots import networks as draw
from rtmon.reports.plots.scalp import positions
from rtmon.reports.sections.base import Section, Study
from rtmon.stream import Floats
from rtmon.training.data.cohort import build_dataset
from rtmon.training.data.dataset import Dataset
from rtmon.training.data.jobs import Jobs
from rtmon.training.data.manifest import Trial
from rtmon.training.recipe import Recipe
from rtmon.training.validation.agreement import row_shares
from rtmon.training.validation.importance import kind_of

_MOST_GROUPS, _MOST_KINDS, _MOST_SOURCES = 8, 2, 20
_LONGEST = 7200.0  # seconds of windows, beyond which a second extraction is too slow
_INVERSES: dict[int, Callable[[Floats], Floats]] = {LOG: np.exp, LOGIT: expit, FISHER: np.tanh}


def _group_means(data: Dataset) -> tuple[list[str], Floats]:
    """Names, and (groups, features): by label, or by ratings on either side of their median."""
    names, group = list(data.classes), data.targets
    if not names:
        middle = np.median(group)
        group = (group > middle if middle < group.max() else group >= middle).astype(int)
        names = ["Lower ratings", "Higher ratings"] if np.ptp(group) else ["All windows"] * 2
    present = np.unique(group)[:_MOST_GROUPS]
    weights = row_shares(data) * (group == present[:, None])
    weights /= weights.sum(axis=1, keepdims=True)
    return [names[i] for i in present], weights.astype(data.inputs.dtype) @ data.inputs


def _own_scale(means: Floats, feature: Feature) -> tuple[Floats, str]:
    """Undo the transform that ``means`` were averaged under, and name the resulting scale."""
    if feature.scored:
        return means, "times the baseline" if feature.fold else draw.Z_SCORE
    return _INVERSES.get(feature.family.transform, np.asarray)(means), feature.family.name


def _patterns(data: Dataset) -> dict[str, dict[str, float]]:
    """Each source's size at each electrode, if all rows share one set of sources."""
    sources = data.context.effective.sources
    if not sources or not positions().keys() & set(sources.channels):
        return {}
    named = zip(data.context.channels, sources.patterns, strict=False)
    return {name: dict(zip(sources.channels, row, strict=True)) for name, row in named}


def _links(data: Dataset) -> dict[str, dict[int, tuple[int, int]]]:
    """For each kind of link between two channels, each column's (from, to)."""
    names = list(enumerate(data.context.channels))
    ends = {f"{a}{sign}{b}": (i, j) for i, a in names for j, b in names for sign in "->"}
    kinds: dict[str, dict[int, tuple[int, int]]] = defaultdict(dict)
    for column, feature in enumerate(data.features):
        if feature.site in ends and (feature.family.symmetric or ">" in feature.site):
            kinds[kind_of(feature)][column] = ends[feature.site]
    return {kind: columns for kind, columns in kinds.items() if len(columns) > 2}


def _connectivity(data: Dataset, groups: list[str], means: Floats) -> list[dict[str, Any]]:
    kinds, shown = _links(data), []

    def contrast(kind: str) -> float:
        return max(means[:, c].std() / max(data.inputs[:, c].std(), 1e-12) for c in kinds[kind])

    for kind in sorted(kinds, key=contrast, reverse=True)[:_MOST_KINDS]:
        columns = list(kinds[kind])
        first = data.features[columns[0]]
        used, ends = np.unique(list(kinds[kind].values()), return_inverse=True)
        senders, receivers = ends.reshape(-1, 2).T
        names, directed = [data.context.channels[i] for i in used], not first.family.symmetric
        values, scale = _own_scale(means[:, columns], first)
        grids = np.full((len(groups), len(names), len(names)), np.nan)
        grids[:, senders, receivers] = values
        whole = grids if directed else np.fmax(grids, grids.transpose(0, 2, 1))
        rises = grids - grids.mean(axis=0) if len(groups) > 1 else grids
        axes = ("From", "To") if directed else ("", "")
        shown.append(
            {
                "kind": kind,
                "among": len(kinds),
                "directed": directed,
                "matrices": draw.matrices(groups, whole, names, names, axes=axes, scale=scale),
                "arrows": draw.arrows(
                    groups, rises, names, _patterns(data), directed=directed, scale=scale
                ),
            }
        )
    return shown


def _comodulograms(data: Dataset, groups: list[str], means: Floats) -> list[dict[str, Any]]:
    bands, shown = data.context.bands, []
    families: dict[str, dict[tuple[str, ...], list[int]]] = defaultdict(lambda: defaultdict(list))
    for column, feature in enumerate(data.features):
        if feature.family.computer is Coupling:
            name = kind_of(feature._replace(qualifier=""))
            families[name][tuple(feature.qualifier.split("-"))].append(column)
    for name, cells in families.items():
        if len(cells) < 2:
            continue
        sides = [sorted(set(side), key=bands.__getitem__) for side in zip(*cells, strict=True)]
        grids = np.full((len(groups), len(sides[1]), len(sides[0])), np.nan)
        for (slow, fast), columns in cells.items():
            grids[:, sides[1].index(fast), sides[0].index(slow)] = means[:, columns].mean(axis=1)
        feature = data.features[columns[0]]
        grids, scale = _own_scale(grids, feature)
        across, up = (["{:g}–{:g}".format(*bands[band]) for band in side] for side in sides)
        peak, gap = (
            "{} Hz phase and {} Hz".format(*list(product(across, up))[np.nanargmax(grid.T)])
            for grid in (grids.mean(axis=0), np.ptp(grids, axis=0))
        )
        of_fast = "Phase" if feature.family.name == "ppc" else "Amplitude"
        axes = (f"{of_fast}, Hz", "Phase, Hz")
        shown.append(
            {
                "name": name,
                "family": feature.family.name,
                "peak": f"{peak} {of_fast.lower()}",
                "gap": f"{gap} {of_fast.lower()}",
                "svg": draw.matrices(
                    groups, grids[:, ::-1], up[::-1], across, axes=axes, scale=scale
                ),
            }
        )
    return shown


def with_links(
    data: Dataset, recipe: Recipe, trials: Sequence[Trial], jobs: Jobs | None
) -> Dataset:
    """``data`` or, if it holds only the inflow and outflow of links, the links themselves."""
    flows = {
        f"{feature.family.name.partition('_')[0]}.{feature.qualifier}.*": None
        for feature in data.features
        if feature.family.name.endswith(("_inflow", "_outflow"))
    }
    seconds = len(data.times) * recipe.effective_stride
    if not flows or _links(data) or seconds > _LONGEST:
        return data
    links = Recipe(
        features=tuple(flows),
        normalisation="none",
        hop=recipe.window,
        **asdict(data.context.effective),
    )
    try:
        return build_dataset(trials, links, jobs, drop_dead=False)
    except UserError:
        return data


def networks(data: Dataset) -> dict[str, Any]:
    """What ``templates/networks.html`` shows; nothing, for features that are of neither kind."""
    groups, means = _group_means(data)
    patterns = dict(list(_patterns(data).items())[:_MOST_SOURCES])
    return {
        "unit": data.by,
        "groups": groups,
        "unmatched": data.by == "subject" and data.context.effective.sources is not None,
        "sources": draw.topographies(patterns) if patterns else None,
        "links": _connectivity(data, groups, means),
        "comodulograms": _comodulograms(data, groups, means),
    }


def sections(study: Study) -> list[Section]:
    data = study.data
    if study.trained:
        data = with_links(data, study.trained.chosen.recipe, study.trials, study.jobs)
    shown = networks(data)
    wanted = shown["sources"] or shown["links"] or shown["comodulograms"]
    return [Section("networks.html", shown)] if wanted else []
