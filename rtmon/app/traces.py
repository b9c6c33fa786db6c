"""EEG traces for display: band-pass filtered and decimated."""

import numpy as np
from scipy import signal

from rtmon.app.run_state import RunState

Floats = np.typing.NDArray[np.float64]

_BAND = (1.0, 40.0)  # Hz
_RATE = 120.0  # the fewest points a second that decimation leaves
_BLOCKS = 16  # a second


class Traces:
    """Display traces: blocks of ``values``, (channels, points) in µV, ``start`` and ``step`` in s.

    A lost sample stays a null. The filters then start again from the channel's own level, so an
    electrode's offset causes no swing.
    """

    log, cleaned = "traces", False

    def __init__(self, state: RunState) -> None:
        self._state, meta = state, state.meta
        self._rate = rate = meta["rate"]
        high = min(_BAND[1], 0.45 * rate)
        low = min(_BAND[0], high / 4)
        notches = [hertz for hertz in meta["settings"]["notch"] if hertz < 0.49 * rate]
        # The run's own high-pass shifts slow waves. Raw traces get it too, to match the repaired.
        own = meta["settings"]["highpass"] if meta["settings"].get("repair") else 0
        matched = [own] if own and own <= low and not self.cleaned else []
        self._sections = np.vstack(
            [
                *(signal.butter(2, hertz, "highpass", fs=rate, output="sos") for hertz in matched),
                signal.butter(2, low, "highpass", fs=rate, output="sos"),
                signal.butter(4, high, fs=rate, output="sos"),
                *(np.concatenate(signal.iirnotch(hertz, 10, fs=rate)) for hertz in notches),
            ]
        )
        self._settled = signal.sosfilt_zi(self._sections)[:, :, None]
        self._zi = np.full((len(self._sections), 2, len(meta["channels"])), np.nan)
        self._decimation = max(1, int(rate / _RATE))
        self._block = self._decimation * max(1, int(np.ceil(rate / self._decimation / _BLOCKS)))
        self._pending = np.empty((0, len(meta["channels"])))
        state.set("filter", {"low": low, "high": high})

    def push(self, samples: Floats, end: int) -> None:
        """Take the rows up to sample ``end``."""
        rows = np.concatenate([self._pending, self._filter(samples)])
        whole = len(rows) - len(rows) % self._block
        for at in range(0, whole, self._block):
            points = rows[at : at + self._block : self._decimation]
            block = {
                "start": (end - len(rows) + at) / self._rate,
                "step": self._decimation / self._rate,
                "values": points.T.round(1).tolist(),
            }
            self._state.append(self.log, block)
        self._pending = rows[whole:]

    def _filter(self, samples: Floats) -> Floats:
        lost = np.isnan(samples)
        returns = 1 + np.flatnonzero((lost[:-1] & ~lost[1:]).any(axis=1))
        parts = []
        for part in np.split(samples, returns):
            zi = np.where(np.isfinite(self._zi), self._zi, self._settled * part[0])
            filtered, self._zi = signal.sosfilt(self._sections, part, axis=0, zi=zi)
            self._zi[:, :, np.isnan(part[-1])] = np.nan
            parts.append(filtered)
        return np.concatenate(parts)


class RepairedTraces(Traces):
    """Display traces of the `repaired` topic."""

    log, cleaned = "traces.repaired", True
