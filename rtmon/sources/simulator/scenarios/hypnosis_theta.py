"""Hypnosis scenario with the pattern of real people: theta up; alpha, beta and gamma down.

The directions are those of the 52 people of OpenNeuro ds004572, over the whole head. The sizes are
made up, and are far clearer than theirs.
"""

from dataclasses import replace

import numpy as np

from rtmon.sources.simulator.person import RESTING, Rhythm
from rtmon.sources.simulator.scenario import Scenario, Waves
from rtmon.sources.simulator.scenarios import hypnosis
from rtmon.sources.simulator.settings import SimulationSettings
from rtmon.stream import Floats

_REGIONS = ("F3", "F4", "T7", "Cz", "T8", "PO3", "PO4")
_WIDESPREAD = tuple(
    Rhythm(f"{band}.around.{site}", (site,), frequency, width, rms, spread=0.55, waxing=0.12)
    for band, frequency, width, rms in (
        ("theta", 6.0, 0.9, 3.0),
        ("alpha", None, 1.0, 3.0),
        ("beta", 20.0, 4.0, 3.5),
        ("gamma", 36.0, 4.0, 2.0),
    )
    for site in _REGIONS
)
_GROWTH = {"theta": 0.45, "alpha": -0.4, "mu": -0.4, "beta": -0.4, "gamma": -0.5}
"""In log amplitude, at full depth."""
_ARTEFACTS = {"blinks": 6.0, "clenches": 1.0, "pops": 1.0}


def build(settings: SimulationSettings, random: np.random.Generator) -> Scenario:
    induction = hypnosis.build_induction(settings, random)

    def plant(times: Floats, waves: Waves, strength: float) -> None:
        drive = strength * induction.truths["depth"](times)
        for name, wave in waves.items():
            wave *= np.exp(_GROWTH[name.partition(".")[0]] * drive)

    return replace(induction, plant=plant, rhythms=(*RESTING, *_WIDESPREAD), artefacts=_ARTEFACTS)
