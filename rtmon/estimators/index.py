"""Untrained indices: a signed mean of z-scores, which needs only the person's baseline."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

import msgspec
import numpy as np

from rtmon.errors import UserError, listing
from rtmon.estimators.base import Estimate, Estimator
from rtmon.estimators.missing import Tolerance
from rtmon.features.base import Feature
from rtmon.features.registry import Catalogue
from rtmon.kernels.zscores import weigh
from rtmon.preprocessing.context import Context
from rtmon.settings import Settings
from rtmon.stream import Floats, Notice


class Term(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """One weighted feature of an index."""

    feature: str
    weight: Annotated[float, msgspec.Meta(ge=-1e6, le=1e6)] = 1.0
    substitutes: tuple[str, ...] = ()
    """What stands in, in order, on a source that lacks the feature's channels."""


class IndexRecipe(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """An index's TOML file."""

    terms: Annotated[tuple[Term, ...], msgspec.Meta(min_length=1)]
    description: str = ""
    caveat: str = ""
    min_terms: Annotated[int, msgspec.Meta(ge=1)] = 1
    """The fewest terms that a source must be able to give, and that a window must have."""
    version: int = 1


@dataclass(frozen=True)
class Index:
    """An untrained index, as a `Model`."""

    name: str
    recipe: IndexRecipe
    origin: str | None = None
    """The name or path that loaded it. None if it was made in memory."""

    def summary(self) -> dict[str, Any]:
        return {
            "evidence": "literature",
            "description": self.recipe.description,
            "caveat": self.recipe.caveat,
            "terms": {term.feature: term.weight for term in self.recipe.terms},
        }

    def settings(self, run: Settings) -> Settings:
        return run.plain()

    def bind(self, context: Context, settings: Settings) -> Estimator:
        catalogue = Catalogue(context)
        weights: dict[Feature, float] = {}
        changes, absent = [], []
        for term in self.recipe.terms:
            for name in (term.feature, *term.substitutes):
                feature = next(catalogue.matches(name), None)
                if feature is not None and feature not in weights:
                    weights[feature] = term.weight
                    if name != term.feature:
                        changes.append(f"{feature.name} stands in for {term.feature}")
                    break
            else:
                absent.append(term.feature)
        if len(weights) < self.recipe.min_terms:
            raise UserError(
                f"The model {self.name} needs {listing(absent)}, which a source with "
                f"{listing(context.channels, 32)} cannot give.",
                "Use a source with those channels, or name its channels with --channels.",
            )
        estimator = _WeightedMean(self, weights)
        if settings.drop_dead:
            estimator.tolerance = Tolerance(self.recipe.min_terms)
        if changes := changes + [f"{name} is left out" for name in absent]:
            estimator.notices.append(
                Notice("model", f"In {self.name}, {listing(changes)}.", "info")
            )
        return estimator


class _WeightedMean(Estimator):
    """The weighted mean of those of an index's terms that have a value."""

    def __init__(self, index: Index, weights: dict[Feature, float]) -> None:
        super().__init__(index.name, "literature", list(weights))
        self._index = index
        self._terms = {feature.name: weight for feature, weight in weights.items()}
        self._weights = np.array(list(weights.values())) / len(weights)

    def estimate(self, values: Floats, time: float) -> Estimate:
        value = weigh(values, self._weights)
        if math.isnan(value):
            left = ~np.isnan(values)
            value = weigh(values[left], self._weights[left]) / float(left.mean())
        return Estimate(value=value, evidence=self.evidence)

    def describe(self) -> dict[str, Any]:
        return self._index.summary() | {"terms": self._terms}
