"""Scenario types: the blocks, ground truth and planted effect of a simulation."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from rtmon.sources.simulator.person import RESTING, Rhythm
from rtmon.sources.simulator.settings import SimulationSettings
from rtmon.stream import Floats

Waves = dict[str, Floats]
"""Each rhythm's signal over one block, by name, at unit variance."""


@dataclass(frozen=True)
class ScenarioBlock:
    """Labelled segment of a scenario, in seconds. A marker is placed at its start."""

    label: str
    start: float
    stop: float


@dataclass(frozen=True)
class Scenario:
    """Scenario: a sequence of blocks, and the effect that it plants in the rhythms."""

    duration: float
    blocks: Sequence[ScenarioBlock]
    truths: Mapping[str, Callable[[Floats], Floats]]
    """The ground truths, as functions of seconds. The first is the main one."""
    plant: Callable[[Floats, Waves, float], None] = lambda times, waves, strength: None
    """Changes the waves at the given times in place. A strength of 0 must change nothing."""
    rhythms: Sequence[Rhythm] = RESTING
    rated: bool = False
    """A cohort's manifest gives the main truth as ratings, in place of the blocks' labels."""
    groups: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Settings whose values a cohort's people take in turn."""
    group: str = ""
    """The person's group, which a cohort's manifest gives as a label beside the ratings."""
    artefacts: Mapping[str, float] = field(default_factory=dict)
    """Its own defaults for the settings ``blinks``, ``clenches`` and ``pops``."""


Builder = Callable[[SimulationSettings, np.random.Generator], Scenario]
