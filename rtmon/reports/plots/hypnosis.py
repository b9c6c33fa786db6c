"""Hypnosis plots: stage maps, z-score time courses and Hilbert spectra."""

import warnings
from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from rtmon.features.emd.hht import HilbertSpectrum
from rtmon.reports.plots.svg import (
    COLOURS,
    FAINT,
    FULL,
    INK,
    SEQUENTIAL,
    drawn,
    panels,
    plot,
    short,
)
from rtmon.stream import Floats
from rtmon.training.data.dataset import Dataset
from rtmon.training.data.targets import LEVELS

_MOST_POINTS = 240
_MOST_NAMES = 40
_MOST_THIN_LINES = 20  # of a group
_ELAPSED = "Minutes from the trial's start"


def _groups(data: Dataset) -> dict[str, list[int]]:
    """The trials with each label."""
    groups: dict[str, list[int]] = {}
    for number, trial in enumerate(data.trials):
        groups.setdefault(trial.label or "all", []).append(number)
    return dict(sorted(groups.items(), key=lambda item: LEVELS.get(item[0].casefold(), np.inf)))


def _gridded(data: Dataset, values: np.ndarray) -> tuple[Floats, Floats]:
    """Minutes, and (trials, minutes) of the nearest window's value; NaN where none is near."""
    elapsed = data.times - np.array([trial.start for trial in data.trials])[data.trial]
    steps = np.diff(elapsed)[np.diff(data.trial) == 0]
    stride = float(np.median(steps)) if steps.size else data.context.effective.window
    step = max(stride, np.ptp(elapsed) / _MOST_POINTS)
    grid = np.arange(elapsed.min(), elapsed.max() + 0.5 * step, step)
    table = np.full((len(data.trials), len(grid)), np.nan)
    for number in np.unique(data.trial):
        times, own = elapsed[data.trial == number], values[data.trial == number]
        nearest = np.searchsorted((times[1:] + times[:-1]) / 2, grid)
        table[number] = np.where(np.abs(times[nearest] - grid) <= 0.6 * step, own[nearest], np.nan)
    return grid / 60, table


@drawn
def stage_map(data: Dataset, stages: np.ndarray, names: Sequence[str]) -> Figure:
    groups = _groups(data)
    order = [number for members in groups.values() for number in members]
    minutes, table = _gridded(data, stages)
    colours = SEQUENTIAL(np.linspace(0.14, 1, len(names)))
    height = 1.2 + 0.22 * min(len(order), _MOST_NAMES)
    figure, axes = plot(FULL, height, xlabel=_ELAPSED, yticks=[])
    half = np.diff(minutes).max(initial=1e-2) / 2
    axes.imshow(
        table[order],
        cmap=ListedColormap(colours),
        vmin=-0.5,
        vmax=len(names) - 0.5,
        aspect="auto",
        interpolation="nearest",
        extent=(minutes[0] - half, minutes[-1] + half, len(order) - 0.5, -0.5),
    )
    if len(order) <= _MOST_NAMES:
        axes.set_yticks(range(len(order)), [short(data.trials[i].subject) for i in order])
    if len(groups) > 1:
        edges = np.cumsum([0, *map(len, groups.values())]) - 0.5
        axes.hlines(edges[1:-1], *axes.get_xlim(), color=INK, linewidth=1.2)
        side = axes.secondary_yaxis("right")
        side.set_yticks((edges[1:] + edges[:-1]) / 2, [short(name) for name in groups])
    patches = [Patch(color=colour) for colour in colours]
    figure.legend(patches, map(short, names), loc="outside upper right", ncols=min(6, len(names)))
    return figure


@drawn
def courses(data: Dataset, series: Mapping[str, Floats]) -> Figure:
    groups = _groups(data)
    figure, every = panels(len(series), min(2, len(series)), 3.0)
    for axes, (title, values) in zip(every, series.items(), strict=True):
        minutes, table = _gridded(data, values)
        axes.axhline(0, color=FAINT, linewidth=1)
        for members, colour in zip(groups.values(), cycle(COLOURS)):
            own = table[members]
            axes.plot(minutes, own[:_MOST_THIN_LINES].T, color=colour, linewidth=0.6, alpha=0.35)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", RuntimeWarning)  # times that no trial has
                mean = np.where(np.isnan(own).mean(axis=0) <= 0.5, np.nanmean(own, axis=0), np.nan)
            axes.plot(minutes, mean, color=colour, linewidth=2.2, zorder=3)
        axes.set(title=short(title, 48), xlabel=_ELAPSED, ylabel="z")
    if len(groups) > 1:
        pairs = zip(groups, cycle(COLOURS))
        lines = [Line2D([], [], color=colour, linewidth=2.2) for _, colour in pairs]
        names = [f"{short(name)} ({len(members)})" for name, members in groups.items()]
        figure.legend(lines, names, loc="outside upper right", ncols=min(6, len(groups)))
    return figure


@drawn
def spectra(shown: Mapping[str, HilbertSpectrum]) -> Figure:
    figure, every = panels(len(shown), len(shown), 3.2)
    top = max(1e-6, *(float(np.nanpercentile(one.power, 99)) for one in shown.values()))
    scale, colours = LogNorm(top / 1000, top), SEQUENTIAL.with_extremes(bad=FAINT)
    for axes, (title, one) in zip(every, shown.items(), strict=True):
        image = axes.imshow(
            np.maximum(one.power.T, top / 1000),
            cmap=colours,
            norm=scale,
            origin="lower",
            aspect="auto",
            interpolation="nearest",
            extent=(one.times[0], one.times[-1], one.frequencies[0], one.frequencies[-1]),
        )
        axes.set(title=short(title, 48), xlabel="Seconds into the recording", ylabel="Hz")
    figure.colorbar(image, ax=every, label="µV²", format="%g", aspect=30)
    return figure
