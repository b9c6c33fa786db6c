"""Hops as the columns of a table in memory."""

from array import array
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtmon.outputs.table import number_columns, number_row
from rtmon.pipeline import Hop


class FeatureTable(dict[str, NDArray[Any]]):
    """A dict of columns, each (hops,), which ``pandas.DataFrame`` accepts.

    The columns are ``time`` in seconds, each feature, and ``estimate.MODEL`` for each model, with
    NaN for a null. Windows that are locked to markers add the column ``marker``, of text.
    """

    simulated: bool = False
    """Whether the EEG was simulated."""


def collect_table(
    hops: Iterable[Hop], names: Sequence[str], models: Sequence[str], marked: bool
) -> FeatureTable:
    """The table of ``hops``, with the columns of `outputs.table.feature_table`."""
    columns, numbers, markers = number_columns(names, models), array("d"), []
    for hop in hops:
        numbers.extend(number_row(hop, names, models))
        markers.append(hop.marker or "")
    by_column = np.array(numbers).reshape(-1, len(columns)).T
    table = FeatureTable(zip(columns, by_column, strict=True))
    if marked:
        table["marker"] = np.array(markers, dtype=object)
    return table
