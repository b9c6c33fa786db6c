"""Hypnosis and valence scenario: an induction and valence blocks at the same time."""

from dataclasses import replace

import numpy as np

from rtmon.sources.simulator.scenario import Scenario, Waves
from rtmon.sources.simulator.scenarios import hypnosis, valence
from rtmon.sources.simulator.settings import Settings
from rtmon.stream import Floats


def build(settings: Settings, random: np.random.Generator) -> Scenario:
    induction = hypnosis.build_central(settings, random)
    emotion = valence.build(settings, random, usual=induction.duration)

    def plant(times: Floats, waves: Waves, strength: float) -> None:
        induction.plant(times, waves, strength)
        emotion.plant(times, waves, strength)

    blocks = [*induction.blocks, *emotion.blocks[1:]]
    return replace(
        induction, blocks=blocks, truths={**induction.truths, **emotion.truths}, plant=plant
    )
