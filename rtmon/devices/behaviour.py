"""Column roles by behaviour: counters, clocks, constants and codes, told from their values."""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from rtmon.stream import Floats

Behaviour = Literal["rising", "constant", "pulses", "states", "codes", "stepped", "whole"]
FirstRows = Callable[[int], Floats]
"""Gives about that many of a file's first rows, or all if it has fewer."""

DESCRIPTIONS: dict[Behaviour, str] = {
    "rising": "a counter or clock",
    "constant": "constant",
    "pulses": "mostly 0",
    "states": "few values",
    "codes": "few values",
    "stepped": "changes in steps",
    "whole": "whole numbers",
}
FIRST_LOOK = 4096
"""The rows by which a column is judged at first."""

_SECOND_LOOK_VALUES = 1 << 20
_FEWEST_ROWS = 32
_MOST_CODES = 8
_LONGEST_PULSE = 100  # rows


def _behaviour(values: Floats) -> Behaviour | None:
    """How one column's finite values differ from a signal's, if they do."""
    steps = np.diff(values)
    changed = steps != 0
    changes = np.count_nonzero(changed)
    if not changes:
        return "constant"
    if changes > _MOST_CODES and np.count_nonzero(steps > 0) > 0.9 * changes:
        return "rising"
    brief = np.count_nonzero(values) < min(0.1 * len(values), _LONGEST_PULSE * changes / 2)
    if brief and changes < 0.05 * len(values) and _is_whole(values):
        return "pulses"
    if len(np.unique(values)) <= _MOST_CODES:
        return "states" if changes < 0.02 * len(values) else "codes"
    # An electrode that works even for a moment changes from each sample to the next.
    return "stepped" if np.count_nonzero(changed[1:] & changed[:-1]) < 0.1 * changes else None


def _is_whole(values: Floats) -> bool:
    return bool((values == np.rint(values)).all())


def _judged(rows: Floats, columns: Sequence[int]) -> dict[int, Behaviour]:
    if len(rows) < _FEWEST_ROWS:
        return {}
    values = {c: rows[np.abs(rows[:, c]) < 1e300, c] for c in columns}
    found = {c: kind for c in columns if (kind := _behaviour(values[c]))}
    signals = [c for c in columns if c not in found]
    if not signals:
        return {}  # With nothing to compare them with, they may be test signals or dead electrodes.
    # Electrodes share one scale. Beside microvolts with decimals, whole numbers are another sensor.
    whole = [c for c in signals if _is_whole(values[c])]
    spreads = [np.subtract(*np.percentile(values[c], [75, 25])) for c in signals if c not in whole]
    if whole and len(spreads) > max(3, 2 * len(whole)) and np.median(spreads) > 2:
        found.update(dict.fromkeys(whole, "whole"))
    return found


def judge(
    first_rows: FirstRows, columns: Sequence[int], doubtful: Sequence[int]
) -> dict[int, Behaviour]:
    """Those ``doubtful`` columns that do not behave as the signals among ``columns`` do."""
    if not doubtful or len(columns) < 2:
        return {}
    rows = first_rows(FIRST_LOOK)
    found = _judged(rows, columns)
    if len(rows) >= FIRST_LOOK and any(column in found for column in doubtful):
        # An electrode may be flat at first, and a label may change late.
        found = _judged(first_rows(max(FIRST_LOOK, _SECOND_LOOK_VALUES // rows.shape[1])), columns)
    return {column: found[column] for column in doubtful if column in found}
