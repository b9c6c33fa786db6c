"""Zero-order hold of contact quality, which a headset reports more slowly than its EEG."""

import math
import time
from collections.abc import Iterable, Mapping

from rtmon.channels import canonical, electrode
from rtmon.devices.contact import contact_label

_HOLD_SECONDS = 3.0


class HeldContact:
    """The latest contact quality of each electrode among ``columns``, as auxiliary columns."""

    def __init__(self, columns: Iterable[str]) -> None:
        self._sensors = [canonical(name) for name in columns if electrode(name)]
        self.labels = tuple(map(contact_label, self._sensors))
        self._latest: tuple[float, list[float]] = (-math.inf, [])

    def update(self, report: Mapping[str, float]) -> None:
        """Take a report, by canonical name. Any thread may call this."""
        grades = (report.get(sensor, math.nan) for sensor in self._sensors)
        self._latest = time.monotonic(), [g if 0 <= g <= 4 else math.nan for g in grades]

    def values(self) -> list[float]:
        """One value for each of `labels`: NaN if it is unknown, or if the reports have stopped."""
        when, values = self._latest
        return values if time.monotonic() - when < _HOLD_SECONDS else [math.nan] * len(self.labels)
