"""The figures of a session: quality, signals, reward, estimates and events."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import (
    LogLocator,
    MaxNLocator,
    PercentFormatter,
)

from rtmon.reports.plots.svg import BLUE, FULL, HALF, INK, MUTED, ORANGE, drawn, plot, short
from rtmon.reports.session.estimates import EstimateSeries
from rtmon.reports.session.learning import Series, Signal, percent, reward_share
from rtmon.reports.session.running_stats import DecimatedSeries
from rtmon.reports.session.summary import POOR, STATES, SessionSummary
from rtmon.reports.session.time_plots import (
    TREND,
    broken_line,
    draw_interval,
    legend_above,
    time_axes,
    with_trend,
)

GREEN = "#1b9e77"
STATE_COLOURS = dict(
    zip(
        STATES,
        (
            *("#d9eee4", "#e3cf57", "#86c9b4", "#e4e8ec", "#e07b39", "#a05cb5"),
            *("#3f8fd2", "#b3261e", "#8c564b", INK, "#8a94a0"),
        ),
        strict=True,
    )
)

_KINDS = {"baseline": MUTED, "training": BLUE, "rest": "#a9b4c0"}


@drawn
def quality_map(summary: SessionSummary) -> Figure:
    channels = summary.facts.channels
    figure, axes = time_axes(summary, min(0.16 * len(channels) + 0.2, 5.5), shaded=False)
    shares = summary.quality.bins()
    palette = np.array([to_rgb(colour) for colour in STATE_COLOURS.values()])
    faults = np.nan_to_num(shares[..., 1:])
    # Repairs are common, and must not hide a fault that shares their bin.
    repaired = STATES.index("repaired") - 1
    faults[np.delete(faults, repaired, axis=2).any(axis=2), repaired] = 0
    share = faults.sum(axis=2, keepdims=True)
    strength = np.where(share > 0, 0.4 + 0.6 * share, 0)
    pixels = strength * palette[1 + faults.argmax(axis=2)] + (1 - strength) * palette[0]
    pixels[np.isnan(shares[..., 0])] = 1
    extent = (0, len(shares) * summary.quality.width, len(channels), 0)
    image = pixels.transpose(1, 0, 2).clip(0, 1)
    axes.imshow(image, extent=extent, aspect="auto", interpolation="none")
    rows = np.arange(0, len(channels), -(-len(channels) // 36))
    if len(rows) == len(channels):
        axes.hlines(rows[1:], 0, extent[1], color="white", linewidth=1)
    axes.set_yticks(rows + 0.5, [short(channels[row], 10) for row in rows], fontsize=8.5)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    usable, place = summary.usable(), axes.get_yaxis_transform()
    axes.text(1.07, -0.3, "usable", transform=place, ha="right", color=MUTED, fontsize=8.5)
    for row in rows[np.isfinite(usable[rows])]:
        colour = MUTED if usable[row] >= POOR else STATE_COLOURS["railed"]
        text = percent(usable[row])
        axes.text(1.07, row + 0.8, text, transform=place, ha="right", color=colour, fontsize=8.5)
    return figure


@drawn
def signal_course(signal: Signal) -> Figure:
    summary = signal.summary
    figure, axes = time_axes(summary, 1.7 if signal.rewarded else 1.0)
    times, values = summary.signals[signal.title].coarse(TREND).points()
    with_trend(axes, summary.signals[signal.title], "signal")
    if summary.arm != "sham":  # There, the threshold followed another recording's signal.
        broken_line(axes, times, values[:, 1], ORANGE, "threshold")
    axes.set_ylabel(signal.unit)
    legend_above(axes)
    return figure


@drawn
def reward_course(summary: SessionSummary) -> Figure:
    figure, axes = time_axes(summary, 0.55)
    reward = summary.reward.coarse(2 * TREND)
    shares = reward.bins()
    edges = np.arange(len(shares) + 1) * reward.width
    axes.stairs(shares, edges, fill=True, color=GREEN, linewidth=0)
    axes.set(ylim=(0, 1), yticks=[0, 1], yticklabels=["0%", "100%"])
    return figure


@drawn
def rating_course(summary: SessionSummary, values: DecimatedSeries) -> Figure:
    figure, axes = time_axes(summary, 1.0)
    axes.plot(*values.points(), "o", color=ORANGE, markersize=3.5, clip_on=False)
    axes.update_datalim([(0, -1), (0, 1)] if np.nanmax(abs(values.bins())) <= 1 else [(0, 0)])
    axes.margins(y=0.1)
    return figure


@drawn
def estimate_course(summary: SessionSummary, series: EstimateSeries) -> Figure:
    figure, axes = time_axes(summary, 1.0)
    if series.intervals:
        draw_interval(axes, series.intervals, "80% interval")
        legend_above(axes)
    with_trend(axes, series.values)
    return figure


@drawn
def band_power(summary: SessionSummary) -> Figure:
    figure, axes = time_axes(summary, 1.6)
    times, values = summary.power.coarse(2 * TREND).points()
    for column, band in enumerate(list(summary.bands)[:8]):
        broken_line(axes, times, values[:, column], f"C{column}", " " + short(band, 12))
    axes.set(yscale="log", ylabel="µV²")
    low, high = axes.get_ylim()
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    legend_above(axes)
    return figure


@drawn
def events(summary: SessionSummary) -> Figure:
    logs = {kind: log for kind, log in summary.logs.items() if kind != "prompt"}
    logs |= {level: summary.statuses[level] for level in ("warning", "error")}
    shown = {kind: log for kind, log in logs.items() if log.count}
    figure, axes = time_axes(summary, 0.36 * len(shown))
    for row, (kind, log) in enumerate(shown.items()):
        colour = ORANGE if kind in summary.statuses else INK
        ticks = log.ticks.points()[0]
        axes.plot(ticks, np.full(len(ticks), row), "|", color=colour, markersize=13, clip_on=False)
        named = log.lines if kind in ("marker", "command") and log.count == len(log.lines) else []
        for place, line in enumerate(named, 1):
            time, text = line.time, line.text
            end = named[place].time if place < len(named) else 1.07 * summary.seconds
            if (room := int(105 * (end - time) / max(summary.seconds, 1))) >= min(
                len(text) + 1, 10
            ):
                label = short(text, min(max(room, 10), 40))
                axes.text(time + summary.seconds / 200, row, label, va="center", fontsize=8)
    axes.set_yticks(range(len(shown)), [f"{kind}s" for kind in shown])
    axes.set_ylim(len(shown) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    return figure


def _name_blocks(axes: Axes, names: Sequence[str]) -> None:
    """Label the first baseline, and as many training blocks as fit by their numbers."""
    numbers = {p: name.split()[1].rstrip(",") for p, name in enumerate(names) if "Training" in name}
    ticks = dict(list(numbers.items())[:: max(1, -(-len(numbers) // 12))])
    if names[0] == "Baseline" and len(names) <= 12:
        ticks[0] = "Baseline  "
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set(xlim=(-0.6, len(names) - 0.4), xlabel="Training block")
    axes.grid(axis="y")


@drawn
def signal_by_block(signal: Signal, names: Sequence[str]) -> Figure:
    figure, axes = plot(HALF, 2.3, ylabel=signal.unit)
    named = set()
    for place, segment in enumerate(signal.summary.segments):
        if (mean := signal.mean(segment)) is not None:
            sd, colour = segment.signals[signal.title].sd, _KINDS[segment.kind]
            axes.vlines(place, mean - sd, mean + sd, color=colour, alpha=0.25, linewidth=5)
            label = None if segment.kind in named else segment.kind
            axes.plot(place, mean, "o", color=colour, label=label)
            named.add(segment.kind)
    if signal.baseline is not None:
        axes.axhline(signal.baseline, color=MUTED, linewidth=0.8, linestyle="--", zorder=1)
    _name_blocks(axes, names)
    legend_above(axes)
    return figure


@drawn
def reward_by_block(summary: SessionSummary, names: Sequence[str]) -> Figure:
    figure, axes = plot(HALF, 2.3, ylim=(0, 1))
    blocks = {n: s for n, s in enumerate(summary.segments) if s.kind == "training"}
    shares = np.array([reward_share([segment]) for segment in blocks.values()], float)
    axes.bar(range(len(blocks)), shares, 0.55, color=GREEN)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _name_blocks(axes, [names[place] for place in blocks])
    return figure


@drawn
def across(series: Series) -> Figure:
    figure, axes = plot(FULL, 2.4, xlabel="Session", ylabel=series.signals[0].unit)
    for kind in ("baseline", "training"):
        values = np.array([getattr(signal, kind) for signal in series.signals], float)
        if np.isfinite(values).any():
            axes.plot(series.numbers, values, "o-", color=_KINDS[kind], linewidth=1.2, label=kind)
    axes.xaxis.set_major_locator(MaxNLocator(20, integer=True))
    if axes.get_ylim()[0] > 0:
        axes.set_ylim(0, 1.15 * axes.get_ylim()[1])
    axes.grid(axis="y")
    legend_above(axes)
    return figure
