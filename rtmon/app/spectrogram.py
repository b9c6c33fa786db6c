"""The live view's spectrogram of the whole session."""

from rtmon.app.run_state import RunState
from rtmon.app.traces import Floats
from rtmon.spectrogram import DECIBELS, SEGMENT, Spectrogram


class SpectrogramLog:
    """Logs each column as [start, stop, levels], with levels from 0 to 99 on the colour scale."""

    def __init__(self, state: RunState) -> None:
        self._state = state
        self._spectrogram = Spectrogram(state.meta["rate"], len(state.meta["channels"]))

    def push(self, samples: Floats, end: int) -> None:
        low, high = DECIBELS
        for time, decibels in self._spectrogram.push(samples, end):
            levels = (100 * (decibels - low) / (high - low)).clip(0, 99).astype(int).tolist()
            self._state.append("spectrogram", [round(time - SEGMENT, 2), round(time, 2), levels])
