"""Contact grades as a gate: what a headset sends while it touches nobody is not EEG."""

import numpy as np

from rtmon.devices.contact import contact_columns
from rtmon.stream import Floats, StreamInfo

_DWELL = 2.0  # seconds for which every grade must have been 0


class ContactGate:
    """Holds the signal still while the headset grades every electrode 0, so it counts as flat."""

    def __init__(self, info: StreamInfo) -> None:
        self.columns = list(contact_columns(info).values())
        self._dwell, self._run = _DWELL * info.rate, 0
        self._last = np.zeros((1, len(info.channels)))

    def gated(self, samples: Floats, aux: Floats) -> Floats:
        """``samples``, (samples, channels), with the rows of ``aux`` that belong to them."""
        rows = np.arange(1, len(samples) + 1)
        touching = (aux[:, self.columns] != 0).any(axis=1)
        runs = rows - np.maximum.accumulate(np.where(touching, rows, -self._run))
        if (off := runs > self._dwell).any():
            held = np.maximum.accumulate(np.where(off, 0, rows))
            samples = np.concatenate([self._last, samples])[held]
        self._run, self._last = int(runs[-1]), np.nan_to_num(samples[-1:])
        return samples
