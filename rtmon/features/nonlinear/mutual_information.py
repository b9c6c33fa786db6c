"""Lag of the first minimum of auto-mutual information (Fraser and Swinney 1986), in samples."""

import math
from collections.abc import Sequence

from rtmon.features.base import Family, Feature, Parameter, WholeWindow, each_channel, unqualified
from rtmon.kernels.mutual_information import mean_lag
from rtmon.kernels.runs import clean_runs
from rtmon.kernels.zscores import LOG
from rtmon.preprocessing.context import Context
from rtmon.preprocessing.window import Window
from rtmon.stream import Floats

SPAN = Parameter("ami_span", 100, lambda n: n in range(16, 100_001), "16 to 100000 samples")
OVERLAP = Parameter("ami_overlap", 0.8, lambda share: 0 <= share < 1, "a share from 0 to below 1")
BINS = Parameter("ami_bins", 3, lambda n: n in range(2, 65), "a whole number from 2 to 64")


class MutualInformationLag(WholeWindow):
    """The auto-mutual information lag, averaged over a window's clean segments."""

    def __init__(self, features: Sequence[Feature], context: Context) -> None:
        self._features = features
        self._span, self._bins = int(SPAN.of(context)), int(BINS.of(context))
        self._step = max(1, round(self._span * (1 - OVERLAP.of(context))))

    def compute(self, window: Window, out: Floats) -> dict[int, str]:
        reasons = {}
        for i, feature in enumerate(self._features):
            (channel,) = feature.channels
            if window.signal.shape[1] < self._span:
                reasons[i] = "window shorter than ami_span"
            elif window.usable(feature.channels):
                runs = clean_runs(window.clean[channel], 0)
                out[i] = mean_lag(window.signal[channel], runs, self._span, self._step, self._bins)
                if math.isnan(out[i]):
                    reasons[i] = f"no clean segment: {feature.site}"
        return reasons


FAMILIES = (
    Family(
        "ami_lag",
        MutualInformationLag,
        unqualified,
        each_channel,
        LOG,
        rate_bound=True,
        parameters=(SPAN, OVERLAP, BINS),
    ),
)
