"""Simulated artefacts: electrode offset, line noise, blinks, jaw clenches and electrode pops."""

from collections.abc import Iterator, Mapping

import numpy as np

from rtmon.sources.simulator.head import conduction, positions
from rtmon.sources.simulator.noise import generator
from rtmon.sources.simulator.settings import SimulationSettings
from rtmon.stream import Floats, StreamInfo

_PER_MINUTE = {"blinks": 2.0, "clenches": 0.0, "pops": 0.0}
_CLEAN_SECONDS = 10.0
"""Seconds at the start without a blink, clench or pop."""
_BLINK_SECONDS = 0.35
_BLINK_PEAK = 280.0
"""µV at Fp1 and Fp2."""
_CLENCH_SECONDS = 0.9
_CLENCH_RMS = 45.0
"""µV at T7 and T8."""
_MUSCLE_HZ = (20.0, 100.0)
_MUSCLE_TONES = 48
_POP_SECONDS = 0.8
_POP_PEAK = 300.0
_POP_CHANCE = 0.1
"""That one electrode takes part in a pop."""


class Artefacts:
    """Artefact generator. It depends on time alone, so not on the chunk size.

    ``usual`` replaces the default number a minute of ``blinks``, ``clenches`` or ``pops``.
    """

    def __init__(
        self,
        settings: SimulationSettings,
        info: StreamInfo,
        seeds: tuple[int, int],
        usual: Mapping[str, float],
    ) -> None:
        self._seeds, self._channels = seeds, info.channels
        self._per_minute = {
            kind: settings.number(kind, usual.get(kind, default), 0, 60)
            for kind, default in _PER_MINUTE.items()
        }
        self._mains = float(settings.choice("mains", "50", ("50", "60", "0")))
        draws = np.array([generator(f"contact {n}", *seeds).random(2) for n in info.channels])
        middle = sum(info.rails) / 2 if info.rails else 0.0
        self._offset = middle + 600 * (draws[:, 0] - 0.5)
        self._line_noise = (1 + 3 * draws[:, 1]) * (self._mains < info.rate / 2)
        electrodes = positions(info.channels)
        eyes = conduction(positions(("Fp1", "Fp2")), electrodes, 0.45)
        self._blink = _BLINK_PEAK * eyes.max(axis=0)
        self._jaw = _CLENCH_RMS * conduction(positions(("T7", "T8")), electrodes, 0.45)
        self._highest = min(info.rate / 2, info.passband[1] if info.passband else np.inf)

    def at(self, times: Floats) -> Floats:
        """(times, channels) in µV, for rising times in seconds."""
        mains = np.sin(2 * np.pi * self._mains * times)
        lid = np.zeros_like(times)
        for _, progress, size in self._events("blinks", "blink", times, _BLINK_SECONDS):
            lid += size * np.sin(np.pi * progress) ** 2
        samples = self._offset + np.outer(mains, self._line_noise) + np.outer(lid, self._blink)
        for index, progress, size in self._events("clenches", "clench", times, _CLENCH_SECONDS):
            for side, weights in enumerate(self._jaw):
                burst = size * np.sin(np.pi * progress) * self._muscle(times, index, side)
                samples += np.outer(burst, weights)
        for index, progress, size in self._events("pops", "pop", times, _POP_SECONDS):
            draws = [generator(f"pop {n}", *self._seeds, index).random() for n in self._channels]
            decay = (progress > 0) * (1 - progress) ** 4
            samples += np.outer(size * _POP_PEAK * decay, np.less(draws, _POP_CHANCE))
        return samples

    def _events(
        self, kind: str, purpose: str, times: Floats, seconds: float
    ) -> Iterator[tuple[int, Floats, float]]:
        """One event at a random moment in each of a series of equal segments.

        Yields its number, its progress from 0 to 1 at ``times``, and its relative size.
        """
        if not self._per_minute[kind]:
            return
        segment = 60 / self._per_minute[kind]
        first, last = ((times[[0, -1]] - _CLEAN_SECONDS) // segment).astype(int)
        for index in range(max(first, 0), last + 1):
            moment, size = generator(purpose, *self._seeds, index).random(2)
            start = _CLEAN_SECONDS + index * segment + moment * (segment - seconds)
            if times[0] <= start + seconds and start <= times[-1]:
                yield index, np.clip((times - start) / seconds, 0, 1), 0.9 + 0.3 * size

    def _muscle(self, times: Floats, index: int, side: int) -> Floats:
        """EMG as a sum of random sines of unit variance, less those that the device cuts off."""
        random = generator("muscle", *self._seeds, index, side)
        hertz, phases = random.uniform(*_MUSCLE_HZ, _MUSCLE_TONES), random.random(_MUSCLE_TONES)
        tones = np.sin(2 * np.pi * (np.outer(times, hertz) + phases))
        return tones[:, hertz < self._highest].sum(axis=1) * np.sqrt(2 / _MUSCLE_TONES)
