"""The signal-processing pipeline: samples in, features and estimates out."""

from rtmon.pipeline.hop import Hop
from rtmon.pipeline.pipeline import Pipeline

__all__ = ["Hop", "Pipeline"]
