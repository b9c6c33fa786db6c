"""The figures of what was rated: hypnosis depth over several sessions, and music."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rtmon.reports.plots.svg import BLUE, FAINT, HALF, INK, MUTED, ORANGE, drawn, plot
from rtmon.reports.session.agreement import Pair
from rtmon.reports.session.depth import Depth
from rtmon.reports.session.time_plots import legend_above
from rtmon.reports.session.valence import Excerpt

_SCALE = range(0, 11, 2)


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
    if limit := next(iter(sessions.values())).rest_limit:
        axes.axhspan(-limit, limit, color=FAINT, alpha=0.4, linewidth=0, zorder=0)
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
