"""The figures of a model card."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rtmon.estimators.model_file import Validation
from rtmon.reports.plots.scalp import topomap
from rtmon.reports.plots.svg import (
    BLUE,
    FAINT,
    HALF,
    INK,
    MUTED,
    ORANGE,
    SEQUENTIAL,
    drawn,
    panels,
    plot,
    short,
)
from rtmon.stream import Floats
from rtmon.training.data.dataset import Dataset
from rtmon.training.validation.agreement import row_shares
from rtmon.training.validation.permutation import Outcome
from rtmon.training.validation.sweeps import Point

_MOST_NAMES = 24
_MOST_BARS = 14
_COURSE_POINTS = 240
_RISE = "Rise in error (%)"


def _metric(result: Validation) -> str:
    return "Balanced accuracy" if result.metric == "balanced_accuracy" else "Correlation"


def _legend(figure: Figure, lines: Sequence | None = None, names: Sequence[str] = ()) -> None:
    """Names are passed explicitly: matplotlib hides a label that starts with an underscore."""
    entries = (lines, names) if lines else ()
    figure.legend(*entries, loc="outside upper right", ncols=3, handlelength=1.5)


def _diagonal(axes: Axes) -> None:
    limits = (*axes.get_xlim(), *axes.get_ylim())
    span = (min(limits), max(limits))
    axes.plot(span, span, "--", color=MUTED, linewidth=1, zorder=1)
    axes.set(xlim=span, ylim=span)


@drawn
def scores(result: Validation, data: Dataset) -> Figure:
    trials = {str(t): f"{t.label or ''} line {t.line}" for t in data.trials if data.by == "trial"}
    ranked = sorted(result.scores.items(), key=lambda item: item[1])
    figure, axes = plot(HALF, 3.6, xlabel=_metric(result), yticks=[])
    values = [score for _, score in ranked]
    if result.interval:
        axes.axvspan(*result.interval, color=BLUE, alpha=0.12, linewidth=0)
    axes.axvline(result.chance, color=MUTED, linestyle="--", linewidth=1, label="chance")
    axes.axvline(result.score or 0, color=BLUE, label=f"overall, {result.score:.2f}")
    axes.plot(values, range(len(values)), "o", color=INK, markersize=4.5 - (len(values) > 40) * 2)
    if len(ranked) <= _MOST_NAMES:
        names = [short(trials.get(name, name), 20) for name, _ in ranked]
        axes.set_yticks(range(len(ranked)), names, fontsize=8)
        axes.grid(axis="y")
    axes.set_xlim(min(0, result.score or 0, *values, *result.interval or ()) - 0.04, 1.04)
    _legend(figure)
    return figure


@drawn
def shuffles(outcome: Outcome, result: Validation) -> Figure:
    figure, axes = plot(HALF, 3.6, xlabel=_metric(result), ylabel="Shuffles")
    low = min(0, outcome.observed, *outcome.scores)
    counts, edges = np.histogram(outcome.scores, 40, (low, 1))
    axes.stairs(counts, edges, fill=True, color="#aab4bf", label="shuffled")
    axes.axvline(result.chance, color=MUTED, linestyle="--", linewidth=1, label="chance")
    axes.axvline(outcome.observed, color=BLUE, label=f"true, {outcome.observed:.2f}")
    axes.set_xlim(low - 0.04, 1.04)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    _legend(figure)
    return figure


@drawn
def confusion(shares: Floats, classes: Sequence[str]) -> Figure:
    figure, axes = plot(HALF, 3.6, xlabel="The model said", ylabel="True label")
    places, names = np.arange(len(classes)), [short(name, 14) for name in classes]
    axes.pcolormesh(places, places, shares, cmap=SEQUENTIAL, vmin=0, vmax=1, edgecolor="white")
    size = min(15, 60 / len(classes))
    for (row, column), share in np.ndenumerate(shares if len(classes) <= 10 else shares[:0]):
        colour = "white" if share > 0.5 else INK
        axes.text(column, row, f"{share:.0%}", ha="center", va="center", color=colour, size=size)
    crowded = len(names) * max(map(len, names)) > 40
    axes.set_xticks(places, names, rotation=90 * crowded)
    axes.set_yticks(places, names)
    axes.invert_yaxis()
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0, labelcolor=INK)
    return figure


@drawn
def reliability(curves: Sequence[Floats], classes: Sequence[str]) -> Figure:
    figure, axes = plot(HALF, 3.6, xlabel="Probability given", ylabel="How often it was so")
    first = int(len(classes) == 2)  # of two curves, one mirrors the other
    lines = []
    for predicted, truth, weight in (curve.T for curve in curves[first:]):
        lines += axes.plot(predicted, truth, linewidth=1.2)
        axes.scatter(
            predicted, truth, 8 + 250 * weight, lines[-1].get_color(), linewidths=0, zorder=3
        )
    axes.set(xlim=(-0.04, 1.04), ylim=(-0.04, 1.04))
    _diagonal(axes)
    _legend(figure, lines, [short(name, 14) for name in classes[first:]])
    return figure


@drawn
def agreement(data: Dataset, outputs: Floats) -> Figure:
    figure, axes = plot(HALF, 3.6, xlabel="Rating", ylabel="Estimate")
    edges = np.histogram_bin_edges(np.append(data.targets, outputs), 36)
    density, *_ = np.histogram2d(outputs[:, 0], data.targets, edges, weights=row_shares(data))
    cells = np.ma.masked_equal(density, 0)
    axes.pcolormesh(edges, edges, cells, cmap=SEQUENTIAL, norm=PowerNorm(0.5, 0), rasterized=True)
    _diagonal(axes)
    return figure


@drawn
def rating_calibration(curve: Floats) -> Figure:
    figure, axes = plot(HALF, 3.6, xlabel="Estimate", ylabel="Mean rating")
    axes.plot(curve[:, 0], curve[:, 1], "o-", linewidth=1.2)
    _diagonal(axes)
    return figure


@drawn
def courses(data: Dataset, outputs: Floats, each: Mapping[str, float]) -> Figure:
    ranked = sorted(each, key=each.__getitem__)
    names = list(dict.fromkeys([ranked[0], ranked[len(ranked) // 2], ranked[-1]]))
    figure, every = panels(len(names), len(names), 2.6)
    for name, axes in zip(names, every, strict=True):
        own = data.subject == data.subjects.index(name)
        rows = np.flatnonzero(data.run == np.bincount(data.run[own]).argmax())
        rows = rows[np.argsort(data.times[rows])][:: -(-len(rows) // _COURSE_POINTS)]
        steps = np.diff(data.times[rows])
        gaps = np.flatnonzero(steps > 5 * (np.median(steps) if len(steps) else 0)) + 1
        minutes, rated, predicted = (
            np.insert(column[rows], gaps, np.nan)
            for column in (data.times / 60, data.targets, outputs[:, 0])
        )
        lines = axes.plot(minutes, rated, MUTED, minutes, predicted, BLUE, linewidth=1.2)
        axes.set(title=f"Subject {short(name, 16)}, r = {each[name]:.2f}", xlabel="Minutes")
        if axes is not every[0]:
            axes.sharey(every[0])
    every[0].autoscale(axis="y")
    _legend(figure, lines, ["rating", "estimate"])
    return figure


@drawn
def importance(rises: Mapping[str, Floats]) -> Figure:
    names = sorted(rises, key=lambda name: rises[name].mean())[-_MOST_BARS:]
    cut = f"; top {len(names)} of {len(rises)}" * (len(rises) > len(names))
    figure, axes = plot(HALF, 3.6, xlabel=_RISE + cut)
    percent, places = 100 * np.array([rises[name] for name in names]), np.arange(len(names))
    axes.barh(places, percent.mean(axis=1), 0.66, color="#8fbde0")
    axes.plot(percent.ravel(), places.repeat(percent.shape[1]), "o", color=INK, markersize=1.8)
    axes.axvline(0, color=FAINT, linewidth=1)
    axes.set_yticks(places, [short(name) for name in names], color=INK)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    return figure


@drawn
def importance_map(rises: Mapping[str, Floats]) -> Figure:
    figure, axes = plot(HALF, 3.6)
    percent = {name: 100 * float(rise.mean()) for name, rise in rises.items()}
    # The floor keeps negligible rises from filling the scale.
    colours = ScalarMappable(Normalize(0, max(1, *percent.values())), SEQUENTIAL)
    topomap(axes, percent, colours, named=len(percent) <= 32)
    figure.colorbar(colours, ax=axes, label=_RISE, shrink=0.7).outline.set_visible(False)
    return figure


@drawn
def sweep(points: Sequence[Point], own: float, setting: str, result: Validation) -> Figure:
    figure, axes = plot(HALF, 2.8, xlabel=setting, ylabel=_metric(result), xscale="log")
    settings = [point.setting for point in points]
    values = np.array([point.score for point in points], float)
    axes.axhline(result.chance, color=MUTED, linestyle="--", linewidth=1)
    axes.plot(settings, values, "o-")
    if own in settings:
        axes.plot(own, values[settings.index(own)], "o", ms=11, mfc="none", color=ORANGE, mew=1.5)
    for place, value in zip(settings, values, strict=True):
        if np.isfinite(value):
            text, point = f"{value:.2f}", (place, value)
            axes.annotate(text, point, (0, 9), textcoords="offset points", ha="center", size=8.5)
    axes.set_xticks(settings, [f"{place:g}" for place in settings])
    axes.minorticks_off()
    axes.set_xlim(settings[0] / 1.4, settings[-1] * 1.4)
    axes.set_ylim(np.nanmin([result.chance, *values]) - 0.06, 1.08)
    return figure
