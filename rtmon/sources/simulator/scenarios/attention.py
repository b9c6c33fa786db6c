"""Attention scenario: theta-gamma phase-amplitude coupling in half of the shuffled trials.

Just after an attended trial's marker, the phase of a theta rhythm sets the amplitude of a broad
gamma rhythm. The mean power of both stays as it was, so only coupling tells the trials apart.
"""

import math

import numpy as np

from rtmon.sources.simulator.person import RESTING, Rhythm
from rtmon.sources.simulator.scenario import Scenario, ScenarioBlock, Waves
from rtmon.sources.simulator.settings import MAX_SECONDS, SimulationSettings
from rtmon.stream import Floats

_LABELS = ("ignored", "attended")
_COUPLED = (0.1, 1.3)  # seconds after the marker
_SITES = ("C3", "Cz", "C4", "Pz")
_RHYTHMS = (
    Rhythm("theta.driving", _SITES, 6.0, 0.6, 10.0, spread=0.45, waxing=0),
    Rhythm("gamma.driven", _SITES, 70.0, 20.0, 8.0, spread=0.45, waxing=0),
)


def build(settings: SimulationSettings, random: np.random.Generator) -> Scenario:
    baseline = settings.number("baseline", 60, 0, MAX_SECONDS)
    length = settings.number("block", 2.5, 1.5, 3600)
    duration = settings.number("duration", baseline + 80 * length, 1, MAX_SECONDS)
    order = random.permutation(np.arange(math.ceil(max(duration - baseline, 0) / length)) % 2)
    onsets = baseline + length * np.arange(len(order))
    levels = np.append(0.0, order)

    def attention(times: Floats) -> Floats:
        return levels[np.searchsorted(onsets, times, side="right")]

    def plant(times: Floats, waves: Waves, strength: float) -> None:
        since = (times - baseline) % length
        drive = strength * attention(times) * (since >= _COUPLED[0]) * (since < _COUPLED[1])
        waves["gamma.driven"] *= np.sqrt(1 + np.tanh(2 * drive * waves["theta.driving"]))

    trials = zip(order, onsets.tolist(), strict=True)
    blocks = [
        ScenarioBlock("baseline", 0, baseline),
        *(ScenarioBlock(_LABELS[v], t, t + length) for v, t in trials),
    ]
    return Scenario(duration, blocks, {"attention": attention}, plant, (*RESTING, *_RHYTHMS))
