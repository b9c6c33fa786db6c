"""Simulator settings: the ``name=value`` pairs of a ``sim:`` source."""

import math
from collections.abc import Sequence

from rtmon.errors import UserError, listing

MAX_SECONDS = 7 * 86400.0


class SimulationSettings:
    """Settings parser. Values are validated when read, and an unread name is an error."""

    def __init__(self, query: str) -> None:
        self._given: dict[str, str] = {}
        self._known: set[str] = set()
        for pair in filter(None, query.split("&")):
            name, _, value = pair.partition("=")
            name = name.strip().lower()
            if name in self._given:
                raise UserError(f"The simulator setting {name!r} is given twice.", "Keep one.")
            self._given[name] = value.strip().lower()

    def __contains__(self, name: str) -> bool:
        return name in self._given

    def number(self, name: str, default: float, low: float, high: float) -> float:
        self._known.add(name)
        if name not in self._given:
            return default
        try:
            value = float(self._given[name])
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            raise self._refusal(name, f"a number from {low:.10g} to {high:.10g}")
        return value

    def whole(self, name: str, default: int) -> int:
        value = float(self.number(name, default, 0, 2**32 - 1))
        if not value.is_integer():
            raise self._refusal(name, "a whole number")
        return int(value)

    def choice(self, name: str, default: str, choices: Sequence[str]) -> str:
        self._known.add(name)
        value = self._given.get(name, default)
        if value not in choices:
            raise self._refusal(name, f"one of {listing(choices)}")
        return value

    def refuse_unknown(self) -> None:
        if unknown := sorted(self._given.keys() - self._known):
            raise UserError(
                f"This scenario has no setting {listing(map(repr, unknown))}.",
                f"Choose from {listing(sorted(self._known))}, joined by &.",
            )

    def _refusal(self, name: str, wanted: str) -> UserError:
        return UserError(
            f"The simulator cannot take {self._given[name]!r} for {name}.", f"Give {wanted}."
        )
