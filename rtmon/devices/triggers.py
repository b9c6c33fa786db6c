"""Trigger decoding: markers from the columns that hold event codes or labels."""

from collections import deque
from collections.abc import Collection

import numpy as np

from rtmon.devices.columns import Columns
from rtmon.devices.roles import words
from rtmon.stream import Floats, Notice

# No experiment has this many events in a second, or in four times as many samples.
_BURST = 64


class Triggers:
    """Edge detector for trigger and label columns. Results do not depend on chunk size.

    A column gives no markers while it changes as often as an analogue line does. The columns in
    ``muted`` give none at all.
    """

    def __init__(self, columns: Columns, rate: float, muted: Collection[int] = ()) -> None:
        self._columns = columns
        self._span = max(rate, 4 * _BURST)
        self._named = {words(label).replace(" ", ""): c for c, label in enumerate(columns.labels)}
        levels = dict.fromkeys(columns.having("marker"), 0.0)
        levels |= dict.fromkeys(columns.having("label"), np.nan)
        if "markerindex" in self._named:
            levels.pop(self._named.get("markervalueint", -1), None)
        self._levels = {column: level for column, level in levels.items() if column not in muted}
        self._recent = {column: deque[int](maxlen=_BURST) for column in self._levels}
        self._reported: set[int] = set()
        self._rows = 0

    def _onsets(self, table: Floats, column: int) -> tuple[list[int], Floats]:
        """The rows at which a trigger changes to a value other than 0, or a label to any."""
        level, values = self._levels[column], table[:, column]
        if self._columns.roles[column] == "label":
            known = np.flatnonzero(np.isfinite(values))
            self._levels[column] = values[known[-1]] if len(known) else level
            return known[np.diff(values[known], prepend=level) != 0].tolist(), values
        if not (level or np.count_nonzero(values)):
            return [], values
        values = np.where(np.isfinite(values), values, 0.0)
        if column == self._named.get("status"):
            values = np.rint(values) % 65536  # BioSemi keeps its own state in the upper bits.
        self._levels[column] = values[-1]
        changed = (np.diff(values, prepend=level) != 0) & (values != 0)
        return np.flatnonzero(changed).tolist(), values

    def update(self, table: Floats) -> tuple[list[tuple[int, str]], list[tuple[int, Notice]]]:
        """The markers' texts and the notices, each with its row of ``table``."""
        found, notices = [], []
        for column, recent in self._recent.items():
            rows, values = self._onsets(table, column)
            for row in rows:
                recent.append(self._rows + row)
                if len(recent) == _BURST and recent[-1] - recent[0] < self._span:
                    if column not in self._reported:
                        self._reported.add(column)
                        text = (
                            f"{self._columns.labels[column]} changes like an analogue line, "
                            "and gives no markers while it does."
                        )
                        notices.append((row, Notice("markers", text)))
                    continue
                value = values[row]
                if column == self._named.get("markerindex"):
                    # EmotivPRO numbers its markers in one column and puts their values in another.
                    stated = table[row, self._named.get("markervalueint", column)]
                    value = stated if np.isfinite(stated) else value
                found.append((row, f"{value:.10g}"))
        self._rows += len(table)
        return sorted(found, key=lambda marker: marker[0]), notices

    def analogue(self, table: Floats) -> list[int]:
        """The columns that are analogue lines in ``table``, a file's first rows."""
        found = []
        for column in self._levels:
            rows = np.array(self._onsets(table, column)[0])
            if len(rows) >= _BURST:
                bursts = rows[_BURST - 1 :] - rows[: len(rows) - _BURST + 1] < self._span
                if max(np.mean(bursts), np.mean(np.diff(rows) <= 2)) > 0.7:
                    found.append(column)
        return found
