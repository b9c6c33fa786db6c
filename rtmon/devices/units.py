"""Units of voltage, and a check that warns of a wrong one. Nothing is rescaled on a guess."""

import math
from collections.abc import Sequence

import numpy as np

from rtmon.devices.profiles import Profile
from rtmon.errors import UserError
from rtmon.stream import Floats, Notice, SourceOptions

MICROVOLTS_IN = {
    spelling: factor
    for factor, letters, word in (
        (1e-3, "n", "nano"),
        (1.0, "uμ", "micro"),
        (1e3, "m", "milli"),
        (1e6, [""], ""),
    )
    for spelling in (*(f"{letter}v" for letter in letters), f"{word}volt", f"{word}volts")
}
"""By a unit's name, after `str.casefold`."""

_FLAGS = {"uV": "microvolts", "mV": "millivolts", "V": "volts"}
# The median deviation of scalp EEG, in µV, is a few to some tens.
_LEAST, _USUAL, _MOST = 0.2, 15.0, 1500.0
_IMPOSSIBLE = 1e6
# An amplifier that is settling also exceeds `_MOST`, but not for this many checks in a row.
_CHECKS_OF_A_LARGE_SIGNAL = 3


def scales(units: Sequence[str], options: SourceOptions, profile: Profile | None) -> list[float]:
    """Microvolts per stored number, by ``--unit``, else as declared, else by the profile."""
    if options.unit is not None:
        if (factor := MICROVOLTS_IN.get(options.unit.strip().casefold())) is None:
            raise UserError(f"--unit {options.unit} is not a unit of voltage.", "Give uV, mV or V.")
        return [factor] * len(units)
    usual = MICROVOLTS_IN[profile.unit.casefold()] if profile and profile.unit else 1.0
    return [MICROVOLTS_IN.get(unit.casefold(), usual) for unit in units]


def _is_large(spread: float, step: float) -> bool:
    """Drift is large too, but its steps from one sample to the next are not."""
    return spread > _MOST and step > _MOST / 10


def _curing_flag(spread: float, step: float) -> str | None:
    """The likeliest ``--unit`` of those with which the stored numbers pass the check."""
    size = math.sqrt(spread * (step or spread))  # Drift sways this less than it does the spread.
    distances = {}
    for flag in _FLAGS:
        factor = MICROVOLTS_IN[flag.casefold()]
        if _LEAST <= spread * factor <= _IMPOSSIBLE and not _is_large(
            spread * factor, step * factor
        ):
            distances[flag] = abs(math.log(size * factor / _USUAL))
    return min(distances, key=distances.__getitem__, default=None)


class UnitCheck:
    """Unit check by the median absolute deviation of the first ``rows`` that are not flat.

    ``scales`` are the microvolts per stored number that each channel was multiplied by.
    """

    def __init__(self, rows: int, scales: Sequence[float]) -> None:
        self._rows, self._scales = rows, scales
        self._kept: list[Floats] = []
        self._count = 0
        self._large = 0
        self._done = False

    def update(self, samples: Floats) -> list[tuple[int, Notice]]:
        """The warning, if any, with the row of ``samples`` that completed the check."""
        start = 0
        while not self._done and start < len(samples):
            piece = samples[start : start + self._rows - self._count]
            self._kept.append(piece.copy())
            self._count += len(piece)
            start += len(piece)
            if self._count == self._rows and (notice := self._check()):
                return [(start - 1, notice)]
        return []

    def _check(self) -> Notice | None:
        seen = np.concatenate(self._kept)
        self._kept, self._count = [], 0
        spreads = []
        for column, scale in zip(seen.T, self._scales, strict=True):
            x = column[np.isfinite(column)]
            if len(x) and (deviation := np.median(np.abs(x - np.median(x)))) > 0:
                sizes = np.array([deviation, np.median(np.abs(np.diff(x)))])
                spreads.append([*sizes, *sizes / scale])
        if not spreads:
            return None
        spread, step, *stored = np.median(spreads, axis=0).tolist()
        flag = _curing_flag(*stored)
        large = flag is not None and _is_large(spread, step)
        self._large += large
        wrong = not _LEAST <= spread <= _IMPOSSIBLE or self._large == _CHECKS_OF_A_LARGE_SIGNAL
        self._done = wrong or not large
        if not wrong:
            return None
        size = "little" if spread < _LEAST else "much"
        text = f"The signal varies by about {spread:.2g} µV, too {size} for EEG"
        if flag is None:
            return Notice("unit", f"{text}, and no unit explains it. Check how it was scaled.")
        return Notice(
            "unit",
            f"{text}, so the values are probably in {_FLAGS[flag]}. If so, add --unit {flag}.",
        )
