"""A model's inputs from a table's columns: power ratios, region means and normalisation."""

from collections.abc import Sequence

import numpy as np

from rtmon.errors import UserError, listing
from rtmon.estimators.inputs import InputTransform
from rtmon.estimators.smoothing import Smoothing
from rtmon.features.base import Feature
from rtmon.features.regions import is_regional, regions_of
from rtmon.kernels.zscores import LOG, LOGIT
from rtmon.preprocessing.context import Context
from rtmon.settings import STANDARD_BANDS, Band
from rtmon.stream import Floats
from rtmon.training.data.manifest import Trial

_FEWEST_FOR_Z = 3  # baseline rows


def _stabilised(features: Sequence[Feature], rows: Floats) -> Floats:
    transform = InputTransform(features, Smoothing(), hop=1.0)
    return np.concatenate([transform.row(row, 0.0) for row in np.ascontiguousarray(rows)])


class TableColumns:
    """The table ``name``: ``values`` by feature name in lower case, one for each of ``trials``."""

    def __init__(
        self, name: str, values: dict[str, Floats], trials: Sequence[Trial], bands: dict[str, Band]
    ) -> None:
        self._name, self._values, self._trials, self._bands = name, values, trials, bands
        self._subjects = np.array([trial.subject for trial in trials])
        self._resting = np.array([trial.is_baseline for trial in trials])

    def inputs(
        self, features: Sequence[Feature], context: Context, *, from_parts: bool = False
    ) -> np.ndarray:
        """float32 (rows, features), as a live model gets them. NaN where a cell is empty.

        With ``from_parts`` a region is averaged over the channels of ``context``, even if the
        table has a column for it.
        """
        columns = [self._feature(feature, context, from_parts) for feature in features]
        return _stabilised(features, np.column_stack(columns)).astype(np.float32)

    def _feature(self, feature: Feature, context: Context, from_parts: bool) -> Floats:
        own = not (from_parts and is_regional(feature))
        if own and (values := self._column(feature)) is not None:
            return values
        values = self._column(feature.plain) if own else None
        if values is None and is_regional(feature):
            values = self._region_mean(feature.plain, context)
        if values is None:
            raise UserError(
                f"{self._name} has no column for {feature.name}"
                f"{'' if own else ' at its single channels or smallest regions'} "
                f"(it has {listing(self._values, 4)}).",
                f"Add {feature.plain.name}, or map a column to it under [table] in the recipe.",
            )
        return self._normalised(feature, values) if feature.scored else values

    def _band_power(self, band: str, site: str) -> Floats | None:
        """Its column, or the sum of those of the standard bands that it is made of."""
        if (own := self._positive(f"power.{band}.{site}".casefold())) is not None:
            return own
        low, high = self._bands[band]
        inside = {n: (a, b) for n, (a, b) in STANDARD_BANDS.items() if low <= a and b <= high}
        parts = [self._positive(f"power.{name}.{site}".casefold()) for name in inside]
        whole = sum(b - a for a, b in inside.values()) == high - low
        return (
            np.sum(np.array(parts), axis=0) if whole and all(p is not None for p in parts) else None
        )

    def _column(self, feature: Feature) -> Floats | None:
        """The feature's own column, or a ratio of the band powers at its site."""
        values = self._values.get(feature.name.casefold())
        if values is None and feature.family.name in ("relpower", "ratio") and not feature.scored:
            below = STANDARD_BANDS if feature.family.name == "relpower" else ()
            bands = [
                self._band_power(b, feature.site) for b in (*feature.qualifier.split("-"), *below)
            ]
            found = [band for band in bands if band is not None]
            return found[0] / sum(found[1:]) if len(found) == len(bands) else None
        if feature.fold or (not feature.scored and feature.family.transform in (LOG, LOGIT)):
            share = not feature.fold and feature.family.transform == LOGIT
            return self._positive(feature.name.casefold(), 1.0 if share else np.inf)
        return values

    def _positive(self, name: str, most: float = np.inf) -> Floats | None:
        values = self._values.get(name)
        if values is not None and (wrong := np.flatnonzero((values <= 0) | (values > most))).size:
            raise UserError(
                f"Line {self._trials[wrong[0]].line} of {self._name} gives {name} as "
                f"{values[wrong[0]]:g}, which it cannot be.",
                "Give plain values above 0: no logarithms, decibels or percentages.",
            )
        return values

    def _region_mean(self, feature: Feature, context: Context) -> Floats | None:
        """The mean over its channels. One without a column takes that of its smallest region."""
        parts = []
        for channel in (context.channels[index] for index in feature.channels):
            sites = (channel, regions_of(channel)[0])
            columns = (self._column(feature._replace(site=site)) for site in sites)
            if (part := next((each for each in columns if each is not None), None)) is None:
                return None
            parts.append(part)
        return np.mean(parts, axis=0)

    def _normalised(self, feature: Feature, values: Floats) -> Floats:
        """Against each person's baseline rows; NaN for a person without any."""
        if not feature.fold:
            values = _stabilised([feature.plain], values[:, None])[:, 0]
        scores = np.full(len(values), np.nan)
        for subject in np.unique(self._subjects):
            own = self._subjects == subject
            rest = values[own & self._resting & ~np.isnan(values)]
            if not rest.size:
                continue
            if feature.fold:
                scores[own] = values[own] / rest.mean() if rest.mean() > 0 else np.nan
            elif rest.size >= _FEWEST_FOR_Z and np.ptp(rest):
                scores[own] = (values[own] - rest.mean()) / rest.std(ddof=1)
            else:
                raise UserError(
                    f"{feature.name} needs {_FEWEST_FOR_Z} baseline rows that differ, and subject "
                    f"{subject} of {self._name} has {len(np.unique(rest))}.",
                    "Ask for 'fold.' features, which need one, or set normalisation = \"none\".",
                )
        return scores
