"""Simulated person: resting rhythms, 1/f background and individual differences."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtmon.sources.simulator.head import conduction, positions, scattered
from rtmon.sources.simulator.noise import generator
from rtmon.stream import Floats

BACKGROUND_SOURCES = 32
_KNEE = 0.7
"""Hz below which the background stops rising."""


@dataclass(frozen=True)
class Rhythm:
    """Rhythm: one narrow-band signal, in phase at each of its sites."""

    name: str
    sites: tuple[str, ...]
    frequency: float | None
    """Hz; None for the person's own alpha frequency."""
    width: float
    """The standard deviation of its spectral peak, in Hz."""
    rms: float
    """µV at its sites, for an average person."""
    spread: float = 0.3
    """Radians over which it fades with distance."""
    waxing: float = 0.25
    """The standard deviation of its log amplitude, which changes over a few seconds."""


RESTING = (
    Rhythm("alpha.back.left", ("O1", "PO3"), None, 0.7, 11.0, spread=0.45),
    Rhythm("alpha.back.right", ("O2", "PO4"), None, 0.7, 11.0, spread=0.45),
    Rhythm("alpha.front.left", ("AF3", "F3", "F7"), None, 1.0, 7.0, waxing=0.12),
    Rhythm("alpha.front.right", ("AF4", "F4", "F8"), None, 1.0, 7.0, waxing=0.12),
    Rhythm("mu.left", ("C3",), 11.0, 0.8, 4.0),
    Rhythm("mu.right", ("C4",), 11.0, 0.8, 4.0),
    Rhythm("theta", ("Fz",), 6.0, 0.8, 5.0, spread=0.45),
    Rhythm("beta.left", ("C3", "FC5"), 20.0, 3.0, 3.5, waxing=0.12),
    Rhythm("beta.right", ("C4", "FC6"), 20.0, 3.0, 3.5, waxing=0.12),
    Rhythm("gamma.shared", ("C3", "FC5", "F7", "C4", "FC6", "F8"), 37.0, 4.0, 3.0, waxing=0),
    Rhythm("gamma.left", ("C3", "FC5", "F7"), 37.0, 4.0, 0.8, waxing=0),
    Rhythm("gamma.right", ("C4", "FC6", "F8"), 37.0, 4.0, 0.8, waxing=0),
)


class Person:
    """Simulated person, whose traits are seeded by ``number`` alone."""

    def __init__(self, number: int) -> None:
        self.number = number
        draw = generator("person", number).uniform
        self.alpha_frequency = draw(9.0, 11.5)
        self.exponent = draw(1.2, 1.6)
        """The background's power falls as frequency to this power."""
        self._size = draw(0.8, 1.2)
        self.responsiveness = draw(0.75, 1.25)

    def background_density(self, frequencies: Floats) -> Floats:
        """µV²/Hz at every electrode."""
        return 1.5 * self._size**2 * (np.hypot(frequencies, _KNEE) / 10) ** -self.exponent

    def background_mixing(self, electrodes: Floats) -> Floats:
        """(sources, electrodes), each column of unit length."""
        sources = self._shifted("background", scattered(BACKGROUND_SOURCES))
        mixing = conduction(sources, electrodes, 0.35)
        return mixing / np.linalg.norm(mixing, axis=0)

    def rhythm_density(self, rhythm: Rhythm, frequencies: Floats) -> Floats:
        """Power per Hz of a signal of unit variance."""
        distance = (frequencies - (rhythm.frequency or self.alpha_frequency)) / rhythm.width
        return np.exp(-0.5 * distance**2) / (rhythm.width * np.sqrt(2 * np.pi))

    def rhythm_mixing(self, rhythms: Sequence[Rhythm], electrodes: Floats) -> Floats:
        """(rhythms, electrodes), in µV."""
        rows = []
        for rhythm in rhythms:
            sources = self._shifted(rhythm.name, positions(rhythm.sites))
            rms = rhythm.rms * self._size * generator(rhythm.name, self.number).uniform(0.85, 1.15)
            rows.append(rms * conduction(sources, electrodes, rhythm.spread).max(axis=0))
        return np.array(rows)

    def _shifted(self, name: str, sources: Floats) -> Floats:
        moved = sources + generator(f"place of {name}", self.number).normal(0, 0.05, sources.shape)
        return moved / np.linalg.norm(moved, axis=1, keepdims=True)
