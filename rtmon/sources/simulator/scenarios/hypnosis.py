"""Hypnosis scenario: a baseline, then an induction.

With depth, left central beta grows and gamma loses its coupling between the hemispheres, the
directions that Baghdadi (2009) reports. Three more rhythms grow where that study found its fractal
and coupling features. Those rhythms, and the sizes of all the effects, are made up.
"""

from dataclasses import replace

import numpy as np

from rtmon.sources.simulator.person import RESTING, Rhythm
from rtmon.sources.simulator.scenario import Scenario, ScenarioBlock, Waves
from rtmon.sources.simulator.settings import MAX_SECONDS, SimulationSettings
from rtmon.stream import Floats

_FINAL_DEPTH = {"high": 1.0, "medium": 0.65, "low": 0.3}
_INDUCTION = 900.0
_RMS = {rhythm.name: rhythm.rms for rhythm in RESTING}
_SHARED_OVER_OWN = (_RMS["gamma.shared"] / _RMS["gamma.left"]) ** 2
_KNOTS = np.linspace(0, 1, 7)  # of the induction
_GROWING = (
    Rhythm("gamma.back.right", ("P8", "PO8"), 36.0, 2.0, 2.5, spread=0.2, waxing=0.12),
    Rhythm("beta.front", ("Fz", "F3"), 24.0, 2.0, 1.2, spread=0.2, waxing=0.12),
    Rhythm("delta.back", ("P7", "P3", "Pz", "P4", "O1"), 2.5, 0.5, 1.5),
)
_GROWTH = 1.6  # in log amplitude, at full depth


def build(settings: SimulationSettings, random: np.random.Generator) -> Scenario:
    central = build_central(settings, random)

    def plant(times: Floats, waves: Waves, strength: float) -> None:
        central.plant(times, waves, strength)
        gain = np.exp(_GROWTH * strength * central.truths["depth"](times))
        for rhythm in _GROWING:
            waves[rhythm.name] *= gain

    return replace(central, plant=plant, rhythms=(*RESTING, *_GROWING))


def build_central(settings: SimulationSettings, random: np.random.Generator) -> Scenario:
    """The induction with its effects on central beta and on gamma, and no others."""
    induction = build_induction(settings, random)

    def plant(times: Floats, waves: Waves, strength: float) -> None:
        drive = strength * induction.truths["depth"](times)
        waves["beta.left"] *= np.exp(0.9 * drive)
        # Gamma moves from the shared source to each side's own, so its power hardly changes.
        shared = np.exp(-1.2 * drive)
        waves["gamma.shared"] *= shared
        for side in ("gamma.left", "gamma.right"):
            waves[side] *= np.sqrt(1 + (1 - shared**2) * _SHARED_OVER_OWN)

    return replace(induction, plant=plant)


def build_induction(settings: SimulationSettings, random: np.random.Generator) -> Scenario:
    """The blocks and the course of depth, with nothing planted."""
    baseline = settings.number("baseline", 60, 0, MAX_SECONDS)
    induction = settings.number("induction", _INDUCTION, 1, MAX_SECONDS)
    duration = settings.number("duration", baseline + induction, 1, MAX_SECONDS)
    if "induction" not in settings and duration > baseline:
        induction = min(induction, duration - baseline)
    group = settings.choice("hypnotizability", "high", tuple(_FINAL_DEPTH))
    final = _FINAL_DEPTH[group]
    levels = _KNOTS
    if settings.choice("course", "steady", ("steady", "wandering")) == "wandering":
        levels = np.concatenate([[0], random.uniform(0, 1, len(_KNOTS) - 3), [1, 1]])

    def depth(times: Floats) -> Floats:
        return final * np.interp((times - baseline) / induction, _KNOTS, levels)

    blocks = [
        ScenarioBlock("baseline", 0, baseline),
        ScenarioBlock("induction", baseline, duration),
    ]
    groups = {"hypnotizability": tuple(_FINAL_DEPTH)}
    return Scenario(duration, blocks, {"depth": depth}, rated=True, groups=groups, group=group)
