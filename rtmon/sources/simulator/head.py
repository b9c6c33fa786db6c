"""Spherical head model: 10-5 electrode positions and Gaussian volume conduction."""

import re
from collections.abc import Sequence

import numpy as np

from rtmon.channels import electrode
from rtmon.errors import UserError, listing
from rtmon.stream import Floats

# Front to back, 5% of the nasion-inion arc (9 degrees) apart.
_ROWS = "N NFp Fp AFp AF AFF F FFC/FFT FC/FT FCC/FTT C/T CCP/TTP CP/TP CPP/TPP P PPO PO POO O OI I"
_FORWARD = {
    name: 90.0 - 9 * row for row, names in enumerate(_ROWS.split()) for name in names.split("/")
}
_RING = 72.0
"""Degrees from Cz to the circle through Fpz, T7 and Oz."""


def _point(from_top: float, from_nose: float) -> Floats:
    polar, azimuth = np.radians([from_top, from_nose])
    return np.array(
        [np.sin(polar) * np.sin(azimuth), np.sin(polar) * np.cos(azimuth), np.cos(polar)]
    )


def _position(name: str) -> Floats:
    site = re.fullmatch(r"(\D+?)(z|\d+)(h?)", name)
    assert site is not None
    number = 0 if site[2] == "z" else int(site[2])
    side = -1 if number % 2 else 1
    if site[1] in ("A", "M"):
        return _point(105, side * 100)
    forward = _FORWARD[site[1]]
    steps = max((number + 1) // 2 - 0.5 * len(site[3]), 0)
    if abs(forward) >= _RING:
        # O9 lies one step below O1, not beside it.
        below, along = (18, 1.0) if number > 8 else (0, steps)
        turn = 18 * along if forward > 0 else 180 - 18 * along
        return _point(abs(forward) + below, side * turn)
    edge = _point(_RING + 18 * max(steps - 4, 0), side * (90 - forward))
    middle = _point(forward, 0)
    arc, share = np.arccos(middle @ edge), min(steps / 4, 1)
    return (np.sin((1 - share) * arc) * middle + np.sin(share * arc) * edge) / np.sin(arc)


def positions(names: Sequence[str]) -> Floats:
    """(electrodes, 3) on the unit sphere: x to the right, y to the nose, z up."""
    sites = [electrode(name) for name in names]
    if unknown := [name for name, site in zip(names, sites, strict=True) if site is None]:
        raise UserError(
            f"The simulator does not know where on the head to put {listing(map(repr, unknown))}.",
            "Give 10-10 names with --channels, such as Fz,C3,C4,O1.",
        )
    return np.array([_position(site) for site in sites if site])


def scattered(count: int) -> Floats:
    """(count, 3): points spread evenly over the scalp, down to the ears."""
    index = np.arange(count) + 0.5
    from_top = np.degrees(np.arccos(1 - 1.25 * index / count))
    return np.array([_point(*angles) for angles in zip(from_top, 137.508 * index, strict=True)])


def conduction(sources: Floats, electrodes: Floats, spread: float) -> Floats:
    """(sources, electrodes): 1 above a source, falling as a Gaussian ``spread`` radians wide."""
    angle = np.arccos(np.clip(sources @ electrodes.T, -1, 1))
    return np.exp(-0.5 * (angle / spread) ** 2)
