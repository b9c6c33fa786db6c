"""Muscle tension (scalp EMG): gamma power of the uncleaned signal, in dB from the baseline."""

from typing import Any

import numpy as np

from rtmon.estimators.base import Estimate, Estimator
from rtmon.estimators.missing import Tolerance
from rtmon.features.registry import Catalogue
from rtmon.preprocessing.context import Context
from rtmon.settings import Preprocessing, Settings
from rtmon.stream import Floats

_HOP = 0.5  # seconds


class MuscleTension:
    """A `Model` of muscle tension. Repair and rejection would remove what it measures."""

    name = "muscle"

    def summary(self) -> dict[str, Any]:
        return {}

    def settings(self, run: Settings) -> Settings:
        return run.under(Preprocessing(reject=None, settling=0.5), hop=_HOP)

    def bind(self, context: Context, settings: Settings) -> Estimator:
        features = Catalogue(context).select(["fold.power.gamma.*"])
        estimator = _MeanDecibels(self.name, "literature", features)
        estimator.tolerance = Tolerance((len(features) + 1) // 2)
        return estimator


class _MeanDecibels(Estimator):
    """The mean over the channels is of decibels, so that one loose electrode cannot rule it."""

    def estimate(self, values: Floats, time: float) -> Estimate:
        value = 10 * np.log10(values[~np.isnan(values)].clip(1e-6)).mean()
        return Estimate(value=float(value), evidence=self.evidence)

    def describe(self) -> dict[str, Any]:
        return {}
