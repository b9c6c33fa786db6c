"""Scenario registry: one file each, and one line here."""

from rtmon.sources.simulator.scenario import Builder
from rtmon.sources.simulator.scenarios import (
    attention,
    determinism,
    flow,
    hypnosis,
    hypnosis_theta,
    hypnosis_valence,
    rest,
    source_flow,
    valence,
)

SCENARIOS: dict[str, Builder] = {
    "rest": rest.build,
    "hypnosis": hypnosis.build,
    "valence": valence.build,
    "hypnosis-valence": hypnosis_valence.with_valence(hypnosis.build_central),
    "hypnosis-theta": hypnosis_theta.build,
    "hypnosis-theta-valence": hypnosis_valence.with_valence(hypnosis_theta.build),
    "attention": attention.build,
    "determinism": determinism.build,
    "flow": flow.build,
    "source-flow": source_flow.build,
}
