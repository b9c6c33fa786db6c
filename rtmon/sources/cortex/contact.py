"""Contact quality, and notices of it and of the battery, from Cortex's ``dev`` stream."""

from typing import Any

from rtmon.channels import canonical
from rtmon.errors import listing
from rtmon.sources.cortex.client import items
from rtmon.sources.held_contact import HeldContact
from rtmon.stream import Notice

_GRADES = ("lost", "poor", "poor", "good", "good")
_LOW_BATTERY = 10
_TO_WORSEN, _TO_IMPROVE = 2, 10
"""Reports in a row that confirm a change. Cortex sends two a second."""


def _flat(values: list[Any]) -> list[Any]:
    return [leaf for value in values for leaf in (value if isinstance(value, list) else [value])]


class ContactMonitor:
    """Contact quality monitor. With hysteresis, so that a wavering contact is one notice."""

    def __init__(self, columns: object, channels: tuple[str, ...]) -> None:
        self._columns = [canonical(str(name)) for name in _flat(items(columns))]
        self._reported = dict.fromkeys(map(canonical, channels), "good")
        self._seen: dict[str, tuple[str, int]] = {}
        self._battery_low = False
        self.held = HeldContact(channels)

    def update(self, values: object) -> list[Notice]:
        row = _flat(items(values))
        if len(row) != len(self._columns):
            return []
        report = {n: v for n, v in zip(self._columns, row, strict=True) if type(v) in (int, float)}
        self.held.update(report)
        changed: dict[str, list[str]] = {}
        for sensor, reported in self._reported.items():
            if 0 <= report.get(sensor, -1) <= 4:
                grade = _GRADES[int(report[sensor])]
                last, count = self._seen.get(sensor, (grade, 0))
                count = count + 1 if grade == last else 1
                better = _GRADES.index(grade) > _GRADES.index(reported)
                if grade != reported and count >= (_TO_IMPROVE if better else _TO_WORSEN):
                    self._reported[sensor] = grade
                    changed.setdefault(grade, []).append(sensor)
                self._seen[sensor] = grade, count
        notices = [
            Notice("contact", f"Contact is good again at {listing(sensors)}.", "info")
            if grade == "good"
            else Notice("contact", f"Contact is {grade} at {listing(sensors)}; wet or reseat.")
            for grade, sensors in changed.items()
        ]
        # A headset that has not reported its battery yet shows 0.
        if 0 < (left := report.get("BatteryPercent", 0)) <= _LOW_BATTERY and not self._battery_low:
            self._battery_low = True
            notices.append(Notice("battery", f"The headset's battery is down to {left:g}%."))
        return notices
