"""Connectivity plots: matrices, arrows between electrodes or sources, and topographies."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from rtmon.reports.plots.scalp import head, positions, topomap
from rtmon.reports.plots.svg import DIVERGING, INK, SEQUENTIAL, drawn, panels, short
from rtmon.stream import Floats

Z_SCORE = "z-score"

Patterns = Mapping[str, Mapping[str, float]]
"""Each source's size at each electrode."""

_MOST_ARROWS, _MOST_TICKS, _MOST_HEADS = 6, 20, 12
_PIXELS = 400  # along a matrix, so that the browser's smoothing leaves its cells sharp


def _group_panels(groups: Sequence[str]) -> tuple[Figure, list[Axes]]:
    columns = 2 if len(groups) in (1, 2, 4) else 3
    figure, every = panels(len(groups), columns, 3.9 if columns == 2 else 3.1)
    for name, axes in zip(groups, every, strict=True):
        axes.set_title(short(name))
    return figure, every


def _colour_bar(figure: Figure, every: list[Axes], colours: ScalarMappable, label: str) -> None:
    bar = figure.colorbar(colours, ax=every, label=label, shrink=0.75, pad=0.02)
    bar.outline.set_visible(False)


def _ticks(names: Sequence[str]) -> tuple[range, list[str]]:
    places = range(0, len(names), -(-len(names) // _MOST_TICKS))
    return places, [short(names[i], 10) for i in places]


@drawn
def matrices(
    groups: Sequence[str],
    grids: Floats,
    rows: Sequence[str],
    columns: Sequence[str],
    *,
    axes: tuple[str, str],
    scale: str,
) -> Figure:
    """``grids`` is (groups, rows, columns), all on one scale. ``axes`` names rows and columns."""
    top, low = float(np.nanmax(np.abs(grids))) or 1.0, float(np.nanmin(grids))
    signed = scale == Z_SCORE or low < 0
    colours = ScalarMappable(Normalize(-top * signed, top), DIVERGING if signed else SEQUENTIAL)
    figure, every = _group_panels(groups)
    cell = np.ones([max(1, _PIXELS // len(side)) for side in (rows, columns)])
    for grid, panel in zip(grids, every, strict=True):
        panel.imshow(
            colours.to_rgba(np.kron(grid, cell), bytes=True),
            extent=(-0.5, len(columns) - 0.5, len(rows) - 0.5, -0.5),
            interpolation="none",
            aspect=len(columns) / len(rows),
        )
        panel.set_xticks(*_ticks(columns), rotation=90 * (len(columns) > 5))
        panel.set_yticks(*_ticks(rows))
        panel.tick_params(labelsize=7 if len(rows) > 12 else 8.5, length=2)
        panel.set(ylabel=axes[0], xlabel=axes[1])
    _colour_bar(figure, every, colours, scale)
    return figure


def _source_head(axes: Axes, pattern: Mapping[str, float]) -> None:
    topomap(axes, pattern, ScalarMappable(Normalize(-1, 1), DIVERGING))


@drawn
def topographies(patterns: Patterns) -> Figure:
    figure, every = panels(len(patterns), 5 if len(patterns) != 6 else 6, 1.75)
    for (name, pattern), axes in zip(patterns.items(), every, strict=True):
        _source_head(axes, pattern)
        axes.set_title(name, pad=2)
    return figure


def _nodes(axes: Axes, names: Sequence[str], patterns: Patterns) -> tuple[Floats, float]:
    """Draw the ends of the links, on a head or else in a ring: their places, and their radius."""
    if set(names) <= positions().keys():
        head(axes)
        places = np.array([positions()[name] for name in names])
        axes.plot(*places.T, "o", markersize=2.5, color=INK, zorder=4)
        for name, (x, y) in zip(names, places, strict=True) if len(names) <= 32 else ():
            axes.text(x, y + 0.05, name, ha="center", fontsize=7, zorder=6)
        return places, 0.03
    turns = 2 * np.pi * np.arange(len(names)) / len(names)
    places = np.column_stack([np.sin(turns), np.cos(turns)])
    axes.set(xlim=(-1.5, 1.5), ylim=(-1.5, 1.55), aspect="equal")
    axes.set_axis_off()
    pictured = set(names) <= patterns.keys() and len(names) <= _MOST_HEADS
    radius = min(0.34, 0.95 * np.sin(np.pi / len(names))) if pictured else 0.04
    for name, (x, y) in zip(names, places, strict=True):
        if pictured:
            box = (x - radius, y - radius, 2 * radius, 2 * radius)
            inset = axes.inset_axes(box, transform=axes.transData)
            _source_head(inset, patterns[name])
            for line in inset.lines:
                line.set(markersize=0, linewidth=0.6)
        else:
            axes.plot(x, y, "o", markersize=2.5, color=INK)
        out = 1.14 + radius
        axes.text(x * out, y * out, short(name, 10), ha="center", va="center", fontsize=7.5)
    return places, radius


@drawn
def arrows(
    groups: Sequence[str],
    rises: Floats,
    names: Sequence[str],
    patterns: Patterns,
    *,
    directed: bool,
    scale: str,
) -> Figure:
    """The largest positive ``rises``, (groups, from, to), in each group."""
    rises = np.nan_to_num(rises)
    top = max(float(rises.max()), 1e-12)
    colours = ScalarMappable(Normalize(0, top), SEQUENTIAL)
    figure, every = _group_panels(groups)
    for grid, axes in zip(rises, every, strict=True):
        places, radius = _nodes(axes, names, patterns)
        for link in np.argsort(grid, axis=None, kind="stable")[-_MOST_ARROWS:]:
            if (rise := grid.flat[link]) > 0:
                start, end = places[list(divmod(link, len(names)))]
                gap = (end - start) * min(0.4, radius / np.hypot(*(end - start) + 1e-9))
                arrow = FancyArrowPatch(
                    start + gap,
                    end - gap,
                    arrowstyle="-|>" if directed else "-",
                    connectionstyle=f"arc3,rad={0.15 * directed}",
                    mutation_scale=12,
                    shrinkA=0,
                    shrinkB=0,
                    color=colours.to_rgba(rise),
                    linewidth=1 + 1.5 * rise / top,
                    zorder=5.5,
                )
                axes.add_patch(arrow)
    _colour_bar(figure, every, colours, f"{scale}, above the mean" if len(groups) > 1 else scale)
    return figure
