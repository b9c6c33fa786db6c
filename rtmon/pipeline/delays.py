"""Signal delay of features and estimates, in seconds."""

from rtmon.estimators.base import Estimator
from rtmon.features.base import Feature
from rtmon.features.spectral.envelope import DELAY, is_envelope
from rtmon.preprocessing.context import Context


def feature_delay(feature: Feature, context: Context) -> float:
    """Half the window, and the filter delay of the slower band that the feature names."""
    if is_envelope(feature):
        return float(DELAY.of(context))
    half = context.preprocessing.window / 2
    if feature.family.slow:  # These filter within the window, which shifts nothing.
        return half
    return half + max(context.delays.get(band, 0.0) for band in feature.qualifier.split("-"))


def estimator_delay(estimator: Estimator, context: Context) -> float:
    """That of its slowest feature, and half of each trailing mean or median."""
    facts = estimator.describe()
    smoothings = [facts[key] for key in ("smooth_features", "smooth_output") if key in facts]
    trailing = sum(each["seconds"] for each in smoothings if each["kind"] != "markov")
    slowest = max((feature_delay(f, context) for f in estimator.features), default=0.0)
    return slowest + trailing / 2
