"""Feature table reader: a CSV of features that were computed elsewhere, as a training dataset."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from rtmon.channels import canonical
from rtmon.errors import UserError, listing
from rtmon.features.regions import REGIONS, regions_of
from rtmon.features.registry import RESERVED, Catalogue
from rtmon.formats.text.small_table import read_table
from rtmon.preprocessing.context import Context
from rtmon.stream import Floats, StreamInfo
from rtmon.training.data.dataset import Dataset
from rtmon.training.data.feature_choice import choose_features
from rtmon.training.data.manifest import BASELINE, Ratings, Trial, is_missing, number, records
from rtmon.training.data.table_columns import TableColumns
from rtmon.training.data.targets import with_targets
from rtmon.training.recipe import Recipe, TableLayout

_CAP = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 Oz O2"
_ANY_RATE = 256.0  # Hz; it passes every standard band
_ROW = 3600.0  # seconds; rows follow on, and no smoothing reaches from one to the next


@dataclass(frozen=True)
class TableDataset:
    """A feature table as a dataset, with a trial for each row."""

    data: Dataset
    layout: TableLayout
    montages: dict[str, np.ndarray]
    """For each of the layout's montages, ``data.inputs`` from its regions alone."""


def _names_feature(column: str) -> bool:
    head, dot, _ = column.casefold().partition(".")
    return bool(dot) and head in RESERVED


def _header(path: Path, layout: TableLayout) -> list[str]:
    rows = read_table(path, header=(layout.subject.casefold(),)).rows
    return [cell.casefold() for cell in rows[0]] if rows else []


def _layout(path: Path, recipe: Recipe) -> TableLayout:
    """The recipe's layout, unless the table names its columns as features and has no need of it."""
    own = recipe.table
    if own and not (own.columns and any(map(_names_feature, _header(path, own)))):
        return own
    return TableLayout()


def is_feature_table(path: Path, recipe: Recipe) -> bool:
    """Whether ``path`` holds features, and is not a manifest of recordings."""
    layout = recipe.table or TableLayout()
    header = _header(path, layout)
    mapped = {column for column, _ in _mapping(layout, recipe).values()}
    return "file" not in header and any(_names_feature(name) or name in mapped for name in header)


def _mapping(layout: TableLayout, recipe: Recipe) -> dict[str, tuple[str, float]]:
    """For each feature that ``layout`` maps, its column and the factor to rtmon's units."""
    mapping = {}
    for name, column in layout.columns.items():
        for band in recipe.preprocessing().bands if "{band}" in name else ("",):
            mapping[name.replace("{band}", band)] = column.replace("{band}", band).casefold(), 1.0
    for name, (column, _) in mapping.items():
        if found := re.fullmatch(r"power\.(\w+)\..+", name):
            mapping[name] = column, layout.bandwidths.get(found[1], 1.0)
    return mapping


def _channels(names: Sequence[str]) -> tuple[str, ...]:
    """The channels that ``names`` mention, and those of a 10-20 cap for a region with none."""
    sites = dict.fromkeys(name.rpartition(".")[2] for name in names)
    parts = [canonical(part) for site in sites for part in re.split("[->]", site)]
    named = [part for part in parts if part not in (*REGIONS, "mean")]
    empty = set(sites).intersection(REGIONS) - {r for name in named for r in regions_of(name)}
    return tuple(dict.fromkeys(named + [c for c in _CAP.split() if empty & set(regions_of(c))]))


def _read(
    path: Path, layout: TableLayout, recipe: Recipe, subject: str | None
) -> tuple[list[Trial], dict[str, Floats]]:
    """The baseline rows and those that ``layout`` selects, and their values by feature name."""
    who, label_column, rating_column = (
        name.casefold() for name in (layout.subject, layout.label, layout.rating)
    )
    table, rows = records(path, (who,))
    header = [cell.casefold() for cell in table.rows[0]]
    if label_column not in header and rating_column not in header:
        raise UserError(
            f"{path.name} has neither the column {label_column} nor {rating_column}.",
            "Add one, with what the model is to learn.",
        )
    mapping = {name: (name, 1.0) for name in header if _names_feature(name)}
    mapping |= {name: to for name, to in _mapping(layout, recipe).items() if to[0] in header}
    trials: list[Trial] = []
    values, counts = [], dict[str, int]()
    for line, cells in rows:
        place, name = f"Line {line} of {path.name}", cells[who]
        label = None if is_missing(cells.get(label_column, "")) else cells[label_column]
        rating = number(table, cells, rating_column, place)
        if (label or "").casefold() == layout.baseline.casefold():
            label, rating = BASELINE, None
        elif not any(fnmatchcase((label or "").casefold(), p.casefold()) for p in layout.rows):
            continue
        if not name or (label is None and rating is None):
            raise UserError(
                f"{place} has no {'label or rating' if name else who}.", "Fill it in, or remove it."
            )
        if subject not in (None, name):
            continue
        ratings = None if rating is None else Ratings(np.zeros(1), np.array([rating]))
        counts[name] = counts.get(name, 0) + 1
        start, stop = (counts[name] - 1) * _ROW, counts[name] * _ROW
        trials.append(Trial(str(path.resolve()), name, label, ratings, start, stop, line=line))
        values.append([number(table, cells, column, place) for column, _ in mapping.values()])
    if all(trial.is_baseline for trial in trials):
        whose = "" if subject is None else f" of subject {subject}"
        raise UserError(
            f"{path.name} has no rows{whose} to train on.",
            "Give rows other than the baseline, and check `rows` in the recipe's [table].",
        )
    columns = np.array(values, float).T * np.array([[factor] for _, factor in mapping.values()])
    return trials, dict(zip(map(str.casefold, mapping), columns, strict=True))


def read_feature_table(path: Path, recipe: Recipe, subject: str | None = None) -> TableDataset:
    """Read the table at ``path`` for ``recipe``: everyone's rows, or those of one ``subject``."""
    if recipe.sources or recipe.locked or recipe.stages or recipe.last:
        raise UserError(
            "A recipe with sources, locked, stages or last needs recordings, and not a table.",
            "Give a manifest, or take those keys out.",
        )
    layout = _layout(path, recipe)
    trials, values = _read(path, layout, recipe, subject)
    trials = with_targets(trials, recipe)
    resting = np.array([trial.is_baseline for trial in trials])
    rated = [trial for trial in trials if trial.ratings and not trial.is_baseline]
    if rated and (bare := [t for t in trials if not (t.ratings or t.is_baseline)]):
        raise UserError(
            f"Some rows have a rating, and {listing(bare, 3)} has none.",
            "Rate every row but the baselines, or remove those without.",
        )

    def context_of(channels: Sequence[str]) -> Context:
        return Context(StreamInfo(tuple(channels), layout.rate or _ANY_RATE), recipe)

    context = context_of(layout.channels or _channels(list(values)))
    has_baselines = bool(resting.any()) or any(name.startswith(("z.", "fold.")) for name in values)
    if not has_baselines:
        asked = (*recipe.features, *recipe.optional_features)
        if any(name.casefold().startswith(("z.", "fold.")) for name in asked):
            raise UserError(
                f"z-scores and ratios need each person's baseline, and {path.name} has none.",
                f"Add rows with the label {layout.baseline}, or columns that start z. or fold.",
            )
    features, notes = choose_features(recipe, context, has_baselines=has_baselines)
    if not layout.rate and (bound := {f.family.name for f in features if f.family.rate_bound}):
        raise UserError(
            f"The {listing(sorted(bound))} features hold at one sampling rate only.",
            "Give the table's as `rate` under [table] in the recipe.",
        )
    columns = TableColumns(path.name, values, trials, context.preprocessing.bands)
    inputs = columns.inputs(features, context)
    used = ~resting & ~np.isnan(inputs).any(axis=1)
    if not used.any():
        raise UserError(
            f"Every row of {path.name} lacks a value, or its person's baseline.",
            f"Fill in the cells, and give each person a row with the label {layout.baseline}.",
        )
    lacking = [trials[row] for row in np.flatnonzero(~resting & ~used)]
    left_out = f"Left out for want of a value or a baseline: {listing(lacking, 4)}."
    kept = [trials[row] for row in np.flatnonzero(used)]
    classes = () if rated else tuple(dict.fromkeys(trial.label or "" for trial in kept))
    data = Dataset(
        inputs=inputs[used],
        targets=np.array(
            [t.ratings.values[0] if t.ratings else classes.index(t.label) for t in kept]
        ),
        times=np.array([trial.stop for trial in kept]),
        trial=np.arange(len(kept)),
        trials=kept,
        classes=classes,
        features=features,
        context=context,
        warnings=notes,
        left_out=[left_out] if lacking else [],
    )
    montages = {}
    for name, channels in layout.montages.items():
        other = context_of(channels)
        own = Catalogue(other).select(feature.name for feature in features)
        montages[name] = columns.inputs(own, other, from_parts=True)[used]
    return TableDataset(data, layout, montages)
