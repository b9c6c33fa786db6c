"""The figures of ``rtmon compare``."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import boxplot_stats
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rtmon.reports.group.tables import scale_of
from rtmon.reports.page import probability
from rtmon.reports.plots.scalp import linkmap, positions, topomap
from rtmon.reports.plots.svg import (
    BLUE,
    COLOURS,
    DIVERGING,
    FAINT,
    FULL,
    INK,
    MUTED,
    SEQUENTIAL,
    drawn,
    panels,
    plot,
    short,
)
from rtmon.stats.group_tests import Result
from rtmon.stream import Floats
from rtmon.training.comparison import Comparison
from rtmon.training.data.dataset import Dataset
from rtmon.training.validation.importance import kind_of
from rtmon.training.validation.permutation import ALPHA

_MOST_MAPS, _MOST_LINKS = 30, 40
_FEWEST_FOR_A_BOX = 5


def _box(axes: Axes, place: int, values: Floats, colour: str, *, across: bool = False) -> Floats:
    """Draw a box plot with every value as a jittered dot, and return the dots' positions."""
    places = place + np.random.default_rng(0).uniform(-0.13, 0.13, len(values))
    known = values[~np.isnan(values)]

    def turned(along: object, value: object) -> tuple:
        return (value, along) if across else (along, value)

    if len(known) >= _FEWEST_FOR_A_BOX:
        (box,) = boxplot_stats(known)
        sides, ends = place + np.array([-0.28, 0.28]), [box["q1"], box["q3"]]
        axes.fill(*turned(sides[[0, 1, 1, 0]], np.repeat(ends, 2)), color=colour, alpha=0.2, lw=0)
        axes.plot(*turned([place] * 2, [box["whislo"], box["whishi"]]), color=colour, linewidth=0.8)
        axes.plot(*turned(sides, [box["med"]] * 2), color=colour, linewidth=2)
    axes.plot(
        *turned(places, values), "o", color=colour, markersize=3.5, markeredgewidth=0, zorder=3
    )
    return places


def _feature_panels(
    data: Dataset, found: Comparison, columns: Sequence[int]
) -> tuple[Figure, list[Axes]]:
    figure, every = panels(
        len(columns), 4 if len(data.classes) <= 4 and len(columns) > 3 else 3, 2.35
    )
    for column, axes in zip(columns, every, strict=True):
        feature, title = data.features[column], short(data.features[column].name, 28)
        scale = scale_of(feature)
        if found.results:
            q = probability(found.results[0].q[column])
            title += f"\nq {q}" if q.startswith("<") else f"\nq = {q}"
        axes.set(title=title, ylabel=scale if scale == "z-score" else f"{scale} value")
        axes.yaxis.set_major_locator(MaxNLocator(4))
        axes.tick_params(labelsize=8.5)
    return figure, every


@drawn
def boxes(data: Dataset, found: Comparison, columns: Sequence[int]) -> Figure:
    figure, every = _feature_panels(data, found, columns)
    names = [short(name, 12) for name in data.classes]
    slant = 35 * (len(names) * max(map(len, names)) > 20)
    for column, axes in zip(columns, every, strict=True):
        values = found.values[..., column]
        places = [_box(axes, i, own, COLOURS[i % len(COLOURS)]) for i, own in enumerate(values)]
        if found.design == "paired":
            gap = np.full(values.shape[1], np.nan)
            x, y = (np.vstack([*part, gap]).T.ravel() for part in (places, values))
            axes.plot(x, y, color=FAINT, linewidth=0.6, zorder=0.9)
        axes.set_xticks(range(len(names)), names, rotation=slant, ha="right" if slant else "center")
        axes.set_xlim(-0.55, len(names) - 0.45)
    return figure


@drawn
def scatters(data: Dataset, found: Comparison, columns: Sequence[int]) -> Figure:
    figure, every = _feature_panels(data, found, columns)
    assert found.ratings is not None
    ends = np.array([found.ratings.min(), found.ratings.max()])
    for column, axes in zip(columns, every, strict=True):
        values = found.values[0, :, column]
        axes.plot(found.ratings, values, "o", markersize=3.5)
        if found.results:
            line = np.polynomial.Polynomial.fit(found.ratings, values, 1)
            axes.plot(ends, line(ends), color=MUTED, linewidth=1)
        axes.set_xlabel("Rating")
    return figure


@drawn
def correlations(data: Dataset, found: Comparison, columns: Sequence[int]) -> Figure:
    label = f"Correlation with the rating, within each {data.by}"
    figure, axes = plot(FULL, 0.9 + 0.3 * len(columns), xlabel=label, xlim=(-1.02, 1.02))
    axes.axvline(0, color=MUTED, linestyle="--", linewidth=1)
    for place, column in enumerate(columns):
        _box(axes, place, found.values[0, :, column], BLUE, across=True)
    names = [short(data.features[column].name, 32) for column in columns]
    axes.set_yticks(range(len(columns)), names, color=INK)
    axes.invert_yaxis()
    axes.grid(axis="y")
    return figure


def mappable(data: Dataset) -> dict[str, list[int]]:
    """The columns of each kind of feature that lies at, or between, known places on the scalp."""
    kinds, placed = (
        defaultdict(list),
        {i for i, n in enumerate(data.context.channels) if n in positions()},
    )
    for column, feature in enumerate(data.features):
        if len(feature.channels) in (1, 2) and placed.issuperset(feature.channels):
            kinds[kind_of(feature)].append(column)
    return dict([item for item in kinds.items() if len(item[1]) > 1][:_MOST_MAPS])


@drawn
def effect_maps(
    data: Dataset, kinds: Mapping[str, Sequence[int]], result: Result, label: str
) -> Figure:
    """A scalp map of effect sizes for each kind of feature, all on one scale."""
    effects = np.asarray(result.effect)
    top = max(0.1, *np.nan_to_num(np.abs(effects[np.concatenate(list(kinds.values()))])))
    signed = not result.effect_name.endswith("squared")
    colours = ScalarMappable(Normalize(-top * signed, top), DIVERGING if signed else SEQUENTIAL)
    figure, every = panels(len(kinds), min(5, max(3, len(kinds))), 1.95 if len(kinds) > 4 else 2.4)
    for (kind, columns), axes in zip(kinds.items(), every, strict=True):
        sites = {
            c: tuple(data.context.channels[i] for i in data.features[c].channels) for c in columns
        }
        found = [column for column in columns if result.q[column] < ALPHA]
        if len(sites[columns[0]]) == 1:
            values = {sites[column][0]: effects[column] for column in columns}
            topomap(axes, values, colours, marked=[sites[column][0] for column in found])
        else:
            strongest = sorted(found, key=lambda column: result.p[column])[:_MOST_LINKS]
            links = {(sites[c][0], sites[c][1]): effects[c] for c in strongest}
            linkmap(
                axes, links, colours, sites=sorted({n for pair in sites.values() for n in pair})
            )
        axes.set_title(short(kind), pad=2)
    rows = -(-len(kinds) // 5)
    bar = figure.colorbar(colours, ax=every, label=label, shrink=min(0.9, 1.4 / rows), pad=0.02)
    bar.outline.set_visible(False)
    return figure
