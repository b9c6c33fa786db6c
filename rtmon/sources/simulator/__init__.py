"""EEG simulator: seeded signals with a known ground truth. It proves nothing about brains."""

from rtmon.sources.simulator.cohort import write_cohort
from rtmon.sources.simulator.simulation import Simulation, open_simulation

__all__ = ["Simulation", "open_simulation", "write_cohort"]
