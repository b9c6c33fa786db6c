"""Determinism scenario: ``valence`` blocks that change the sources' regularity, not power.

Each source blends a slow rhythm with broad-band noise, and has more of the noise as valence rises:
a higher Katz dimension and a shorter lag, which Abdossalehi et al. report for positive pictures.
"""

from dataclasses import replace

import numpy as np

from rtmon.sources.simulator.person import RESTING, Rhythm
from rtmon.sources.simulator.scenario import Scenario, Waves
from rtmon.sources.simulator.scenarios import valence
from rtmon.sources.simulator.settings import SimulationSettings
from rtmon.stream import Floats

_SITES = ("AF3", "AF4", "FC5", "FC6", "Cz", "T7", "T8", "P3", "P4", "Oz")
_REGULAR = [Rhythm(f"regular.{s}", (s,), 5.0, 0.7, 12.0, spread=0.35, waxing=0) for s in _SITES]
# These have no amplitude of their own. They are blended into the sources above.
_IRREGULAR = [Rhythm(f"irregular.{s}", (s,), 25.0, 9.0, 0.0, waxing=0) for s in _SITES]


def build(settings: SimulationSettings, random: np.random.Generator) -> Scenario:
    course = valence.build(settings, random)

    def plant(times: Floats, waves: Waves, strength: float) -> None:
        share = 1 / (1 + 4 * np.exp(-1.5 * strength * course.truths["valence"](times)))
        for regular, irregular in zip(_REGULAR, _IRREGULAR, strict=True):
            waves[regular.name] *= np.sqrt(1 - share)
            waves[regular.name] += np.sqrt(share) * waves[irregular.name]

    return replace(course, plant=plant, rhythms=(*RESTING, *_REGULAR, *_IRREGULAR))
