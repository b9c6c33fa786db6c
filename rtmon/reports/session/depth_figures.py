"""The figures of one hypnosis session over time: depth, the spectrogram and muscle tension."""

from contextlib import suppress
from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rtmon.errors import UserError
from rtmon.reports.plots.svg import BLUE, FAINT, MUTED, ORANGE, drawn
from rtmon.reports.session.depth import Depth
from rtmon.reports.session.running_stats import DecimatedSeries
from rtmon.reports.session.summary import SessionSummary
from rtmon.reports.session.time_plots import (
    BASELINE_SHADE,
    TREND,
    broken_line,
    legend_above,
    time_axes,
    with_trend,
)
from rtmon.spectrogram import DECIBELS, SEGMENT, Spectrogram

PHASE_COLOURS = {
    "induction": "#cfe8dc",
    "deepening": "#c9d3f0",
    "suggestion": "#ecd3ea",
    "return": "#f6e3bd",
}

_LETTERS = 125  # that fit across a plot
_TOP = 11.3  # of the rating scale, with room for the names of the phases
_SCALE = range(0, 11, 2)
_COLUMNS = 300  # the most in a spectrogram


def _draw_phases(axes: Axes, depth: Depth) -> None:
    summary = depth.summary
    named = [(phase.name, phase.start, phase.stop) for phase in depth.phases]
    begun = named[0][1] if named else summary.seconds
    baselines = summary.baseline_spans()
    named += [("baseline", start, min(stop, begun)) for start, stop in baselines if start < begun]
    for name, start, stop in named:
        colour = PHASE_COLOURS.get(name, BASELINE_SHADE)
        axes.broken_barh([(start, stop - start)], (10.4, _TOP - 10.4), fc=colour, ec="white")
        if name in PHASE_COLOURS:
            axes.vlines(start, 0, 10.4, color=FAINT, linewidth=0.8, zorder=1)
        if _LETTERS * (stop - start) > (len(name) + 1) * summary.seconds:
            axes.text((start + stop) / 2, 10.8, name, ha="center", va="center", fontsize=9)


@drawn
def depth_course(depth: Depth) -> Figure:
    """The estimate against the range of rest, the ratings and the phases.

    The left axis counts from the baseline's level, if that is known.
    """
    figure, axes = time_axes(depth.summary, 2.6, training=False)
    if (series := depth.series) and series.values:
        broken_line(axes, *series.values.coarse(4 * TREND).points(), BLUE, "estimated depth")
    if depth.given:
        times, values = np.array(depth.given).T
        (dots,) = axes.plot(times, values.clip(0, 10), "o", color=ORANGE, label="rating")
        dots.set(markeredgecolor="white", markersize=8, clip_on=False, zorder=5)
    _draw_phases(axes, depth)
    axes.set(ylim=(0, _TOP), yticks=_SCALE, ylabel="Depth (0 awake, 10 deepest)")
    if (level := depth.baseline) is not None:
        axes.secondary_yaxis("right").set(yticks=_SCALE, ylabel="Depth (0 awake, 10 deepest)")
        steps = [step for step in range(-10, 11, 2) if 0 <= level + step <= 10]
        names = [f"{step:+}".replace("-", "−") if step else "0" for step in steps]
        axes.set_yticks([level + step for step in steps], names)
        axes.set_ylabel("Points since the baseline")
        axes.axhline(level, color=MUTED, linewidth=0.6)
        if limit := depth.rest_limit:
            look: dict[str, Any] = {"color": FAINT, "alpha": 0.4, "linewidth": 0}
            axes.axhspan(level - limit, level + limit, label="range of rest", **look)
    if axes.get_legend_handles_labels()[0]:
        legend_above(axes)
    return figure


def spectrogram(summary: SessionSummary) -> Markup | None:
    """The spectrogram of the whole session. None if there is no signal, or it cannot be read."""
    analysis = Spectrogram(summary.facts.rate, len(summary.facts.channels))
    columns, end = DecimatedSeries(SEGMENT, analysis.rows), 0
    with suppress(UserError):
        for chunk in summary.samples():
            end += len(chunk.samples)
            for time, decibels in analysis.push(chunk.samples, end):
                columns.add(time - SEGMENT / 2, decibels)
    return _spectrogram(summary, columns.coarse(_COLUMNS)) if columns else None


@drawn
def _spectrogram(summary: SessionSummary, columns: DecimatedSeries) -> Figure:
    figure, axes = time_axes(summary, 1.3, shaded=False)
    decibels, (low, high) = columns.bins().T, DECIBELS
    extent = 0, decibels.shape[1] * columns.width, 0.5, len(decibels) + 0.5
    look: dict[str, Any] = {"aspect": "auto", "interpolation": "none", "cmap": "magma"}
    image = axes.imshow(
        decibels.round(), extent=extent, origin="lower", vmin=low, vmax=high, **look
    )
    axes.set(xlim=(0, max(summary.seconds, 1.0)), ylabel="Hz")
    bar = figure.colorbar(image, axes.inset_axes((1.01, 0, 0.012, 1)), ticks=[-10, 0, 10])
    bar.ax.set_title("dB", color=MUTED, loc="left", pad=3)
    return figure


@drawn
def muscle(summary: SessionSummary) -> Figure:
    figure, axes = time_axes(summary, 0.8, training=False)
    with_trend(axes, summary.muscle)
    axes.axhline(0, color=MUTED, linewidth=0.6)
    low, high = axes.get_ylim()
    axes.set(ylim=(min(low, -6), max(high, 6)), ylabel="dB")
    return figure
