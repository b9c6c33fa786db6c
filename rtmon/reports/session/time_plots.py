"""Axes and lines for plots over a session's time. They share their margins, so they line up."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator

from rtmon.reports.plots.svg import BLUE, FAINT, FULL, canvas
from rtmon.reports.session.running_stats import DecimatedSeries
from rtmon.reports.session.summary import SessionSummary
from rtmon.reports.session.words import clock
from rtmon.stream import Floats

_PALE = "#9cc2e3"
BASELINE_SHADE, _TRAINING_SHADE = "#e9ecf0", "#eaf3fb"
_EYES, _SLEEP = "#e0a100", "#c23b3b"
_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21_600, 86_400)
TREND = 100  # points in a bold line
_LEFT, _RIGHT, _BELOW, _ABOVE = 0.85, 0.65, 0.28, 0.22  # inches


def time_axes(
    summary: SessionSummary, height: float, *, shaded: bool = True, training: bool = True
) -> tuple[Figure, Axes]:
    """Axes ``height`` inches high, with the baseline, pauses and standing warnings marked."""
    whole = height + _BELOW + _ABOVE
    figure = canvas(FULL, whole)
    figure.set_layout_engine("none")
    width = FULL - _LEFT - _RIGHT
    axes = figure.add_axes((_LEFT / FULL, _BELOW / whole, width / FULL, height / whole))
    end = max(summary.seconds, 1.0)
    axes.set_xlim(0, end)
    axes.xaxis.set_major_locator(MultipleLocator(next((s for s in _STEPS if end <= 10 * s), end)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: clock(seconds)))
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], min_n_ticks=3))
    if not shaded:
        return figure, axes

    def shade(spans: list[tuple[float, float]], **style: Any) -> None:
        bars = [(start, stop - start) for start, stop in spans]
        if bars:
            axes.broken_barh(bars, (0, 1), transform=axes.get_xaxis_transform(), zorder=0, **style)

    later = [(s.start, s.stop) for s in summary.segments if s.kind == "baseline" and s.block]
    shade(summary.baseline_spans() + later, fc=BASELINE_SHADE)
    shade([(s.start, s.stop) for s in summary.training if training], fc=_TRAINING_SHADE)
    shade(summary.timeline.pauses.spans(end), fc="white", ec=FAINT, hatch="///", linewidth=0)
    for periods, colour in ((summary.eyes, _EYES), (summary.sleep, _SLEEP)):
        for start, stop in periods.spans(summary.seconds):
            axes.axvspan(start, stop, color=colour, alpha=0.16, linewidth=0, zorder=0.5)
            axes.axvspan(start, stop, ymin=1 - 0.04 / height, color=colour, linewidth=0, zorder=0.5)
    return figure, axes


def broken_line(axes: Axes, times: Floats, values: Floats, colour: str, label: str = "") -> None:
    """Plot a line that breaks at missing values or messages. An isolated value is a dot."""
    steps = np.diff(times)
    holes = np.flatnonzero(steps > (3 * np.median(steps) if len(steps) else 0)) + 1
    times, values = np.insert(times, holes, np.nan), np.insert(values, holes, np.nan)
    axes.plot(times, values, color=colour, linewidth=0.8 if colour == _PALE else 1.5, label=label)
    known = np.pad(np.isfinite(values), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    axes.plot(times[alone], values[alone], ".", color=colour, markersize=3)


def with_trend(axes: Axes, values: DecimatedSeries, label: str = "") -> None:
    """Plot the first column of ``values`` as a pale line, under a bold, smoother one."""
    for one, colour, name in ((values, _PALE, ""), (values.coarse(TREND), BLUE, label)):
        times, means = one.points()
        broken_line(axes, times, means.reshape(len(times), -1)[:, 0], colour, name)


def legend_above(axes: Axes) -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=8, borderaxespad=0, borderpad=0.1)


def draw_interval(axes: Axes, intervals: DecimatedSeries, label: str) -> None:
    """Shade the space between the two columns of ``intervals``."""
    coarse = intervals.coarse(2 * TREND)
    low, high = coarse.bins().T
    times = (np.arange(len(low)) + 0.5) * coarse.width
    axes.fill_between(times, low, high, color=BLUE, alpha=0.13, lw=0, label=label)
