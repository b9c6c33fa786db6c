"""Valence scenario: a baseline, then negative, neutral and positive blocks in shuffled threes.

Positive valence gives more frontal alpha on the right than on the left (Davidson's asymmetry).
"""

import math

import numpy as np

from rtmon.sources.simulator.scenario import Scenario, ScenarioBlock, Waves
from rtmon.sources.simulator.settings import MAX_SECONDS, SimulationSettings
from rtmon.stream import Floats

_LABELS = {-1: "negative", 0: "neutral", 1: "positive"}


def build(
    settings: SimulationSettings, random: np.random.Generator, *, usual: float = 0
) -> Scenario:
    """``usual`` replaces the default duration, which is the baseline and 18 blocks."""
    baseline = settings.number("baseline", 60, 0, MAX_SECONDS)
    length = settings.number("block", 20, 1, 3600)
    duration = settings.number("duration", usual or baseline + 18 * length, 1, MAX_SECONDS)
    rounds = math.ceil(max(duration - baseline, 0) / (3 * length))
    order = random.permuted(np.tile(list(_LABELS), (rounds, 1)), axis=1).ravel()
    edges = baseline + length * np.arange(len(order) + 1)
    levels = np.concatenate([[0.0], order, [0.0]])

    def valence(times: Floats) -> Floats:
        return levels[np.searchsorted(edges, times, side="right")]

    def plant(times: Floats, waves: Waves, strength: float) -> None:
        gain = np.exp(0.5 * strength * valence(times))
        waves["alpha.front.right"] *= gain
        waves["alpha.front.left"] /= gain

    blocks = [ScenarioBlock("baseline", 0, baseline)]
    blocks += [ScenarioBlock(_LABELS[v], *edges[i : i + 2].tolist()) for i, v in enumerate(order)]
    return Scenario(duration, blocks, {"valence": valence}, plant)
