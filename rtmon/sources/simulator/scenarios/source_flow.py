"""Source flow scenario: ``valence`` blocks with directed flow among ten non-Gaussian sources.

Their entropy rises from IC1 to IC10. In each kind of block two of them drive two others, with the
senders and receivers that Rouzbahani and Nasrabadi (2016) report.
"""

from dataclasses import replace

import numpy as np

from rtmon.sources.simulator.person import Rhythm
from rtmon.sources.simulator.scenario import Scenario, Waves
from rtmon.sources.simulator.scenarios import valence
from rtmon.sources.simulator.scenarios.flow import Links, linked
from rtmon.sources.simulator.settings import SimulationSettings
from rtmon.stream import Floats

# Each source's site, and the gain of the tanh that makes it non-Gaussian.
_SITES = ("O1", "O2", "F7", "F8", "T7", "T8", "P7", "P8", "F3", "F4")
_TANH_GAINS = (7.0, 7.0, 7.0, 7.0, 2.8, 2.2, 1.7, 1.35, 1.05, 0.8)
_NAMES = [f"IC{number}" for number in range(1, len(_SITES) + 1)]
_LINKS: Links = {
    1: (("IC6", "IC10"), ("IC7", "IC9")),
    0: (("IC9", "IC7"), ("IC7", "IC5")),
    -1: (("IC8", "IC6"), ("IC6", "IC10")),
}


def build(settings: SimulationSettings, random: np.random.Generator) -> Scenario:
    flow = linked(valence.build(settings, random), _LINKS)

    def plant(times: Floats, waves: Waves, strength: float) -> None:
        flow.plant(times, waves, strength)
        # The sources' shapes are no part of the effect, so they stay at a strength of 0.
        for name, gain in zip(_NAMES, _TANH_GAINS, strict=True):
            waves[name] = np.tanh(gain * waves[name])

    own = [
        Rhythm(name, (site,), 15.0, 8.0, 40.0, spread=0.25, waxing=0)
        for name, site in zip(_NAMES, _SITES, strict=True)
    ]
    return replace(flow, plant=plant, rhythms=own)
