"""Hypnosis and valence scenarios: an induction and valence blocks at the same time."""

from dataclasses import replace

import numpy as np

from rtmon.sources.simulator.scenario import Builder, Scenario, Waves
from rtmon.sources.simulator.scenarios import valence
from rtmon.sources.simulator.settings import SimulationSettings
from rtmon.stream import Floats


def with_valence(build_induction: Builder) -> Builder:
    """The scenario of ``build_induction``, with valence blocks all through the induction."""

    def build(settings: SimulationSettings, random: np.random.Generator) -> Scenario:
        induction = build_induction(settings, random)
        emotion = valence.build(settings, random, usual=induction.duration)

        def plant(times: Floats, waves: Waves, strength: float) -> None:
            induction.plant(times, waves, strength)
            emotion.plant(times, waves, strength)

        blocks = [*induction.blocks, *emotion.blocks[1:]]
        return replace(
            induction, blocks=blocks, truths={**induction.truths, **emotion.truths}, plant=plant
        )

    return build
