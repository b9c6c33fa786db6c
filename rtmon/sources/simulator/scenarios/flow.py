"""Directed flow scenario: ``valence`` blocks that change the direction of flow, not power.

In positive blocks each parietal rhythm drives the frontal one on its side. In negative blocks the
frontal ones drive the parietal.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from rtmon.sources.simulator.person import RESTING, Rhythm
from rtmon.sources.simulator.scenario import Scenario, Waves
from rtmon.sources.simulator.scenarios import valence
from rtmon.sources.simulator.settings import SimulationSettings
from rtmon.stream import Floats

Links = Mapping[int, Sequence[tuple[str, str]]]
"""For each valence, the (sender, receiver) pairs of rhythms."""

_DELAY = 0.03  # seconds
_FADE = 0.05
_SITES = {"F3": ("F3",), "F4": ("F4",), "P7": ("P7", "P3"), "P8": ("P8", "P4")}
_LINKS: Links = {1: (("P7", "F3"), ("P8", "F4")), -1: (("F3", "P7"), ("F4", "P8"))}


def linked(blocks: Scenario, links: Links) -> Scenario:
    """Mix each sender's delayed signal into its receiver, after the baseline of ``blocks``."""

    def plant(times: Floats, waves: Waves, strength: float) -> None:
        # The previous chunk is not kept, so the coupling fades out at each chunk's edges.
        inside = np.minimum(times - times[0] - _DELAY, times[-1] - times) / _FADE
        full = np.sin(np.pi / 2 * inside.clip(0, 1)) ** 2 * (times >= blocks.blocks[0].stop)
        delay, levels = int(np.searchsorted(times, times[0] + _DELAY)), truth(times)
        for level, pairs in links.items():
            share = np.tanh(strength) * full * (levels == level)
            for sender, receiver in pairs:
                waves[receiver] *= np.sqrt(1 - share**2)
                waves[receiver] += share * np.roll(waves[sender], delay)

    truth = blocks.truths["valence"]
    return replace(blocks, plant=plant)


def build(settings: SimulationSettings, random: np.random.Generator) -> Scenario:
    own = [Rhythm(name, sites, 18.0, 9.0, 9.0, waxing=0) for name, sites in _SITES.items()]
    return replace(linked(valence.build(settings, random), _LINKS), rhythms=(*RESTING, *own))
