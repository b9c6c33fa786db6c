"""Resting-state scenario, with no planted effect."""

import numpy as np

from rtmon.sources.simulator.scenario import Scenario, ScenarioBlock
from rtmon.sources.simulator.settings import MAX_SECONDS, SimulationSettings


def build(settings: SimulationSettings, random: np.random.Generator) -> Scenario:
    baseline = settings.number("baseline", 60, 0, MAX_SECONDS)
    duration = settings.number("duration", baseline + 540, 1, MAX_SECONDS)
    blocks = [ScenarioBlock("baseline", 0, baseline), ScenarioBlock("rest", baseline, duration)]
    return Scenario(duration, blocks, {"rest": np.zeros_like})
