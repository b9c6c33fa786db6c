"""Saved baselines, which carry a person's norms from one run to another."""

import os
from pathlib import Path

import msgspec

from rtmon.normalisation.zscores import Norm
from rtmon.preprocessing.calibration import Calibration
from rtmon.preprocessing.envelope_filters import Taps
from rtmon.settings import Preprocessing
from rtmon.stored import decode_versioned, read_small

VERSION = 3


class Norms(msgspec.Struct, frozen=True, omit_defaults=True):
    """The norms of features computed one way."""

    preprocessing: Preprocessing
    """With its bands as cut to the device."""
    rate: float
    features: dict[str, Norm]
    filters: dict[str, Taps] = {}
    """The envelope filters that those were measured through, by band and channel."""
    repair: tuple[Calibration, ...] = ()
    """The calibration of the repair that they were measured through."""
    unmeasured: tuple[str, ...] = ()
    """Features that had too little clean EEG, such as those of a dead electrode."""


class Baseline(msgspec.Struct, frozen=True, tag_field="format", tag="rtmon-baseline"):
    """A saved baseline: each z-scored feature's mean and standard deviation.

    ``norms`` has one `Norms` for each preprocessing. The values are in each feature's units after
    its stabilising transform, such as log µV² for power. Get one from `Pipeline.baseline`.
    """

    norms: tuple[Norms, ...]
    version: int = VERSION

    def __post_init__(self) -> None:
        for norms in self.norms:
            for name, norm in norms.features.items():
                if not norm.deviation > 1e-12:
                    raise ValueError(f"the deviation of {name} is not above 0")

    @classmethod
    def load(cls, path: str | Path) -> "Baseline":
        """Read the JSON file at ``path`` that `save` wrote."""
        text = read_small(Path(path))
        return decode_versioned(text, cls, newest=VERSION, what="baseline", name=path)

    def save(self, path: str | Path) -> None:
        """Write JSON to ``path``. An existing file is never overwritten."""
        with Path(path).open("xb") as file:
            file.write(msgspec.json.encode(self) + b"\n")
            file.flush()
            os.fsync(file.fileno())
