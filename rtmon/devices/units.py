"""Unit check: warns of values that cannot be microvolts, and never rescales them."""

import numpy as np

from rtmon.stream import Floats, Notice

# The median deviation of scalp EEG is a few µV to some tens.
_VOLTS_BELOW = 5e-4
_MILLIVOLTS_BELOW = 0.2
_IMPLAUSIBLE_ABOVE = 1e6


class UnitCheck:
    """Unit check by the median absolute deviation of the first ``rows`` that are not flat."""

    def __init__(self, rows: int) -> None:
        self._rows = rows
        self._kept: list[Floats] = []
        self._count = 0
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
        channels = [x for x in (column[np.isfinite(column)] for column in seen.T) if len(x)]
        spreads = [s for s in (np.median(np.abs(x - np.median(x))) for x in channels) if s > 0]
        if not spreads:
            return None
        self._done = True
        spread = float(np.median(spreads))
        found = f"The signal varies by about {spread:.2g} µV"
        if spread < _MILLIVOLTS_BELOW:
            name, flag = ("volts", "V") if spread < _VOLTS_BELOW else ("millivolts", "mV")
            return Notice(
                "unit",
                f"{found}, too little for EEG, so the values are probably in {name}. "
                f"If so, add --unit {flag}.",
            )
        if spread > _IMPLAUSIBLE_ABOVE:
            return Notice(
                "unit",
                f"{found}, too much for EEG, so the unit is probably wrong. "
                "If the values are microvolts already, add --unit uV.",
            )
        return None
