"""Scalp maps of values and connections, seen from above with the nose up."""

from collections.abc import Collection, Mapping
from functools import cache

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.patches import Circle

from rtmon.reports.plots.svg import INK, MUTED
from rtmon.stream import Floats

_RIM = 0.8  # of the head's radius: where T7 and its ring lie
_FEWEST_TO_INTERPOLATE = 8
_PIXELS = 32


@cache
def positions() -> dict[str, tuple[float, float]]:
    """Each known electrode on a head of radius 1, by azimuthal equidistant projection."""
    fine = "spherical_1005" in mne.channels.get_builtin_montages()
    montage = mne.channels.make_standard_montage("spherical_1005" if fine else "easycap-M1")
    places = montage.get_positions()["ch_pos"]
    x, y, z = np.array(list(places.values())).T
    tilt, turn = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
    radius = _RIM * tilt / tilt[list(places).index("T7")]
    flat = np.column_stack([radius * np.cos(turn), radius * np.sin(turn)]).round(6)
    return {name: (a, b) for name, (a, b) in zip(places, flat.tolist(), strict=True)}


def head(axes: Axes) -> Circle:
    """Draw the outline, and return the circle to clip to."""
    circle = Circle((0, 0), 1, fill=False, edgecolor=MUTED, linewidth=1, zorder=3)
    axes.add_patch(circle)
    axes.plot([-0.14, 0, 0.14], [0.99, 1.13, 0.99], color=MUTED, linewidth=1)
    for side in (-1, 1):
        ear = side * np.array([0.99, 1.06, 1.08, 1.06, 0.98])
        axes.plot(ear, [0.13, 0.15, 0, -0.17, -0.2], color=MUTED, linewidth=1)
    axes.set(xlim=(-1.15, 1.15), ylim=(-1.1, 1.17), aspect="equal", xticks=[], yticks=[])
    axes.set_axis_off()
    return circle


def _dots(axes: Axes, names: Collection[str], size: float, colour: str) -> None:
    places = np.array([positions()[name] for name in names]).reshape(-1, 2)
    axes.plot(*places.T, "o", markersize=size, color=colour, markeredgecolor=INK, mew=0.7, zorder=4)


def _interpolated(places: Floats, levels: Floats) -> Floats:
    """Inverse distance weighting (Shepard 1968), on a square around the head.

    It never leaves the range of the levels. A spline does, and makes up a hollow or a peak where a
    headset has no electrode, as at the vertex of an EPOC.
    """
    centres = (np.arange(_PIXELS) + 0.5) * 2 / _PIXELS - 1
    grid = np.stack(np.meshgrid(centres, centres), axis=-1)
    weights = 1 / (((grid[:, :, None] - places) ** 2).sum(axis=-1) + 1e-3) ** 2
    return np.asarray(weights @ levels / weights.sum(axis=-1))


def topomap(
    axes: Axes,
    values: Mapping[str, float],
    colours: ScalarMappable,
    *,
    marked: Collection[str] = (),
    named: bool = False,
) -> None:
    """Topographic map of sites with `positions`. Too few, or all on one side, become discs."""
    names = [name for name, value in values.items() if name in positions() and np.isfinite(value)]
    places = np.array([positions()[name] for name in names]).reshape(-1, 2)
    levels = np.array([values[name] for name in names])
    quadrants = {(x > 0, y > 0) for x, y in places if x and y}
    image = None
    if len(names) >= _FEWEST_TO_INTERPOLATE and len(quadrants) == 4:
        image = axes.imshow(
            _interpolated(places, levels),
            cmap=colours.cmap,
            origin="lower",
            extent=(-1, 1, -1, 1),
            interpolation="none",  # stored as it is, and smoothed by the browser
        )
        image.set_norm(colours.norm)
    else:
        for place, colour in zip(places.tolist(), colours.to_rgba(levels), strict=True):
            axes.add_patch(Circle(place, 0.14, facecolor=colour, edgecolor=MUTED, linewidth=0.5))
    outline = head(axes)
    if image:
        image.set_clip_path(outline)
    _dots(axes, names, 1.2, INK)
    _dots(axes, [name for name in names if name in marked], 4.5, "white")
    backing = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.7, "linewidth": 0}
    for name, (x, y) in zip(names, places, strict=True) if named else ():
        axes.text(x, y + (0.06 if image else 0.18), name, ha="center", fontsize=7.5, bbox=backing)


def linkmap(
    axes: Axes,
    values: Mapping[tuple[str, str], float],
    colours: ScalarMappable,
    *,
    sites: Collection[str],
) -> None:
    """Connection map: a line for each pair of sites, the strongest on top. All need `positions`."""
    head(axes)
    for pair, value in sorted(values.items(), key=lambda item: abs(item[1])):
        x, y = zip(*(positions()[name] for name in pair), strict=True)
        axes.plot(x, y, color=colours.to_rgba(np.array(value)), linewidth=1.6)
    _dots(axes, sites, 1.2, INK)
