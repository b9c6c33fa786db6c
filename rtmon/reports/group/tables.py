"""CSV tables of a group comparison: every test, and the values that were tested."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from rtmon.features.base import Feature
from rtmon.kernels.zscores import FISHER, LOG, LOGIT
from rtmon.reports.page import check_replaceable
from rtmon.text import as_text
from rtmon.training.comparison import Comparison
from rtmon.training.data.dataset import Dataset
from rtmon.training.data.manifest_writer import write_csv

_NUMBERS = ("n", "statistic", "df1", "df2", "p", "q", "estimate", "low", "high", "effect")
_TESTS = ("feature", "test", "contrast", *_NUMBERS, "effect_name", "scale", "unit", "simulated")
_VALUES = ("unit", "label", "rating", "simulated")
_SCALES = {LOG: "ln", LOGIT: "logit", FISHER: "atanh"}


def scale_of(feature: Feature) -> str:
    """The name of the transform under which a feature's values were averaged."""
    return "z-score" if feature.scored else _SCALES.get(feature.family.transform, "raw")


def check_tables(tests: Path, values: Path) -> None:
    for path, columns in ((tests, _TESTS), (values, _VALUES)):
        check_replaceable(path, ",".join(columns), "a table from rtmon compare")


def _cell(value: object) -> str:
    if isinstance(value, str):
        return as_text(value)
    if isinstance(value, bool):
        return str(value).lower()
    assert isinstance(value, int | float | np.number)
    return f"{value:.10g}" if math.isfinite(value) else ""


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    write_csv(([_cell(value) for value in row] for row in [header, *rows]), path)


def _test_rows(data: Dataset, found: Comparison) -> Iterator[Sequence[object]]:
    facts = (data.by, bool(data.context.info.simulated))
    for result in found.results:
        columns = np.column_stack(np.broadcast_arrays(*(getattr(result, n) for n in _NUMBERS)))
        contrast = result.contrast.replace(" − ", " - ")
        for feature, numbers in zip(data.features, columns.tolist(), strict=True):
            names = (result.effect_name, scale_of(feature))
            yield feature.name, result.test, contrast, *numbers, *names, *facts
    if joint := found.manova:
        tested = f"{joint.components} principal components" if joint.components else ""
        numbers = [joint.n, joint.f, joint.df1, joint.df2, joint.p, *[math.nan] * 4, joint.pillai]
        yield "all", "manova", tested, *numbers, "pillai_trace", "", *facts


def _value_rows(data: Dataset, found: Comparison) -> Iterator[Sequence[object]]:
    names, simulated = data.unit_names, bool(data.context.info.simulated)
    for unit, layer in np.argwhere(~np.isnan(found.values[..., 0].T)):
        label = data.classes[layer] if data.classes else ""
        rating = math.nan if found.ratings is None else found.ratings[unit]
        yield names[unit], label, rating, simulated, *found.values[layer, unit].tolist()


def write_tables(data: Dataset, found: Comparison, tests: Path, values: Path) -> None:
    check_tables(tests, values)
    _write(tests, _TESTS, _test_rows(data, found))
    prefix = "r." * (found.design == "ratings-within")
    _write(values, [*_VALUES, *(prefix + f.name for f in data.features)], _value_rows(data, found))
