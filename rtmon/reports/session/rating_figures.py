"""The figures of what was rated: hypnosis depth, its course over sessions, and music."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rtmon.reports.plots.svg import BLUE, FAINT, HALF, INK, MUTED, ORANGE, drawn, plot
from rtmon.reports.session.agreement import Pair
from rtmon.reports.session.depth import Depth
from rtmon.reports.session.time_plots import (
    BASELINE_SHADE,
    TREND,
    broken_line,
    draw_interval,
    legend_above,
    time_axes,
)
from rtmon.reports.session.valence import Excerpt

PHASE_COLOURS = {
    "induction": "#cfe8dc",
    "deepening": "#c9d3f0",
    "suggestion": "#ecd3ea",
    "return": "#f6e3bd",
}

_LETTERS = 125  # that fit across a plot
_RIBBON = 1.3  # points of depth that the names of the phases take, above the scale
_SCALE = range(0, 11, 2)


@drawn
def depth_course(depth: Depth) -> Figure:
    """The estimate with its interval, the ratings and the phases."""
    summary, series = depth.summary, depth.series
    figure, axes = time_axes(summary, 2.9, training=False)
    if series and series.values:
        broken_line(axes, *series.values.coarse(4 * TREND).points(), BLUE, "estimated depth")
        if series.intervals:
            draw_interval(axes, series.intervals, "80% interval")
    if depth.baseline is not None:
        axes.axhline(depth.baseline, color=MUTED, lw=0.9, ls="--", label="level of the baseline")
    if depth.given:
        times, values = np.array(depth.given).T
        (dots,) = axes.plot(times, values.clip(0, 10), "o", color=ORANGE, label="rating")
        dots.set(markeredgecolor="white", markersize=8, clip_on=False, zorder=5)
    named = [(phase.name, phase.start, phase.stop) for phase in depth.phases]
    begun = named[0][1] if named else summary.seconds
    baselines = summary.baseline_spans()
    named += [("baseline", start, min(stop, begun)) for start, stop in baselines if start < begun]
    for name, start, stop in named:
        colour = PHASE_COLOURS.get(name, BASELINE_SHADE)
        axes.broken_barh([(start, stop - start)], (10.4, _RIBBON - 0.4), fc=colour, ec="white")
        if name in PHASE_COLOURS:
            axes.vlines(start, 0, 10.4, color=FAINT, linewidth=0.8, zorder=1)
        if _LETTERS * (stop - start) > (len(name) + 1) * summary.seconds:
            axes.text((start + stop) / 2, 10.8, name, ha="center", va="center", fontsize=9)
    axes.set(ylim=(0, 10 + _RIBBON), yticks=_SCALE, ylabel="Depth (0 awake, 10 deepest)")
    axes.spines["left"].set_bounds(0, 10)
    if axes.get_legend_handles_labels()[0]:
        legend_above(axes)
    return figure


@drawn
def rating_against_estimate(pairs: Sequence[Pair]) -> Figure:
    figure, axes = plot(HALF, 2.7, xlabel="Rating", ylabel="Estimate just before it")
    axes.plot([0, 10], [0, 10], color=FAINT, linewidth=1)
    axes.plot(*np.array(pairs).clip(0, 10).T, "o", color=BLUE, alpha=0.7, clip_on=False)
    axes.set(xlim=(0, 10), ylim=(0, 10), xticks=_SCALE, yticks=_SCALE)
    return figure


def _by_session(numbers: Sequence[int], ylabel: str) -> tuple[Figure, Axes]:
    figure, axes = plot(HALF, 2.5, xlabel="Session", ylabel=ylabel)
    axes.set_xlim(min(numbers) - 0.6, max(numbers) + 0.6)
    axes.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
    axes.grid(axis="y")
    return figure, axes


@drawn
def ratings_by_session(sessions: Mapping[int, Depth]) -> Figure:
    figure, axes = _by_session(list(sessions), "Rated depth")
    top, mean = np.array([(d.top_rating, d.mean_rating) for d in sessions.values()], float).T
    axes.plot(list(sessions), mean, "o-", color=ORANGE, label="mean", clip_on=False)
    axes.plot(list(sessions), top, "^", color=INK, label="highest", clip_on=False)
    axes.set(ylim=(0, 10), yticks=_SCALE)
    legend_above(axes)
    return figure


@drawn
def change_by_session(sessions: Mapping[int, Depth]) -> Figure:
    figure, axes = _by_session(list(sessions), "Points above the baseline")
    changes = np.array([depth.change for depth in sessions.values()], float)
    axes.bar(list(sessions), changes, 0.5, color=BLUE)
    axes.axhline(0, color=MUTED, linewidth=0.9)
    # A narrower scale would make noise look like change.
    axes.set_ylim(min(-2, np.nanmin(changes) - 0.5), max(2, np.nanmax(changes) + 0.5))
    return figure


@drawn
def excerpt_ratings(excerpts: Sequence[Excerpt]) -> Figure:
    """Each excerpt's number, at its valence and arousal."""
    figure, axes = plot(HALF, 3.2, xlim=(-1.15, 1.15), ylim=(-1.15, 1.15))
    axes.axhline(0, color=FAINT, linewidth=0.8)
    axes.axvline(0, color=FAINT, linewidth=0.8)
    for each in excerpts:
        if each.arousal is not None:
            x, y = np.clip([each.valence, each.arousal], -1, 1).tolist()
            axes.plot(x, y, "o", color=BLUE, mec="white", markersize=15)
            axes.text(x, y, each.name, color="white", ha="center", va="center_baseline", size=8.5)
    axes.set_xticks([-1, 0, 1], ["unpleasant", "neutral", "pleasant"])
    axes.set_yticks([-1, 1], ["calm", "excited"])
    return figure
