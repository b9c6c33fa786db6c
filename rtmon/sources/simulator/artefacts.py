"""Simulated artefacts: electrode offset, line noise and blinks."""

import numpy as np

from rtmon.sources.simulator.head import conduction, positions
from rtmon.sources.simulator.noise import generator
from rtmon.sources.simulator.settings import Settings
from rtmon.stream import Floats, StreamInfo

_NO_BLINK_SECONDS = 10.0
"""Seconds at the start without a blink."""
_BLINK_SECONDS = 0.35
_BLINK_PEAK = 280.0
"""µV at Fp1 and Fp2."""


class Artefacts:
    """Artefact generator. It depends on time alone, so not on the chunk size."""

    def __init__(self, settings: Settings, info: StreamInfo, seeds: tuple[int, int]) -> None:
        self._seeds = seeds
        self._per_minute = settings.number("blinks", 2, 0, 60)
        self._mains = float(settings.choice("mains", "50", ("50", "60", "0")))
        draws = np.array([generator(f"contact {n}", *seeds).random(2) for n in info.channels])
        middle = sum(info.rails) / 2 if info.rails else 0.0
        self._offset = middle + 600 * (draws[:, 0] - 0.5)
        self._line_noise = (1 + 3 * draws[:, 1]) * (self._mains < info.rate / 2)
        eyes = conduction(positions(("Fp1", "Fp2")), positions(info.channels), 0.45)
        self._blink = _BLINK_PEAK * eyes.max(axis=0)

    def at(self, times: Floats) -> Floats:
        """(times, channels) in µV, for rising times in seconds."""
        mains = np.sin(2 * np.pi * self._mains * times)
        return (
            self._offset
            + np.outer(mains, self._line_noise)
            + np.outer(self._eyelid(times), self._blink)
        )

    def _eyelid(self, times: Floats) -> Floats:
        """One blink at a random moment in each of a series of equal segments."""
        lid = np.zeros_like(times)
        if not self._per_minute:
            return lid
        segment = 60 / self._per_minute
        first, last = ((times[[0, -1]] - _NO_BLINK_SECONDS) // segment).astype(int)
        for index in range(max(first, 0), last + 1):
            moment, size = generator("blink", *self._seeds, index).random(2)
            start = _NO_BLINK_SECONDS + index * segment + moment * (segment - _BLINK_SECONDS)
            progress = np.clip((times - start) / _BLINK_SECONDS, 0, 1)
            lid += (0.9 + 0.3 * size) * np.sin(np.pi * progress) ** 2
        return lid
