"""Band envelope: the amplitude at the latest sample, with low delay (Smetanin et al. 2020)."""

from collections.abc import Iterable, Sequence

import numpy as np

from rtmon.features.base import Family, Feature, Parameter, PerHop, each_band, each_channel
from rtmon.kernels.quality import USABLE
from rtmon.kernels.zscores import LOG
from rtmon.preprocessing.context import Context
from rtmon.preprocessing.filterbank import FilterBank
from rtmon.stream import Floats

DELAY = Parameter(
    "envelope_delay",
    0.1,
    lambda seconds: not isinstance(seconds, bool) and 0 <= seconds <= 0.5,
    "0 to 0.5 seconds",
)


def is_envelope(feature: Feature) -> bool:
    """Whether ``feature`` is an envelope, or is made from envelopes, as their laterality is."""
    return DELAY in feature.family.parameters


class Envelope(PerHop):
    """Band envelopes in µV, read from the envelope filters."""

    @staticmethod
    def bands(feature: Feature, context: Context) -> Iterable[str]:
        return ()

    def __init__(self, features: Sequence[Feature], filterbank: FilterBank) -> None:
        assert filterbank.envelope_filters is not None
        self._envelope_filters = envelope_filters = filterbank.envelope_filters
        self._places = np.array(
            [envelope_filters.places[f.qualifier, f.channels[0]] for f in features]
        )
        self._channels = np.array([feature.channels[0] for feature in features])

    def read(self, states: np.ndarray, out: Floats) -> None:
        out[:] = self._envelope_filters.read()[self._places]
        out[states[self._channels] > USABLE] = np.nan


FAMILIES = (Family("envelope", Envelope, each_band, each_channel, LOG, parameters=(DELAY,)),)
