"""Training targets: whether a recipe is fitted to labels or to ratings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rtmon.errors import UserError, listing
from rtmon.training.data.manifest import Ratings, Trial
from rtmon.training.recipe import Recipe

LEVELS = {"low": 0.0, "medium": 1.0, "high": 2.0}

_SCALES = (
    {"negative": -1.0, "neutral": 0.0, "positive": 1.0},
    {"sad": -1.0, "neutral": 0.0, "happy": 1.0},
    LEVELS,
)


def class_values(classes: Sequence[str], recipe: Recipe) -> tuple[float, ...]:
    """A number for each label, from the recipe or a known scale; none if neither has them all."""
    for scale in (recipe.class_values, *_SCALES):
        folded = {name.casefold(): value for name, value in scale.items()}
        if all(name.casefold() in folded for name in classes):
            return tuple(folded[name.casefold()] for name in classes)
    return ()


def with_targets(trials: Sequence[Trial], recipe: Recipe) -> list[Trial]:
    """``trials`` with ratings if the recipe is to be fitted to ratings, and else without."""
    scored = [trial for trial in trials if not trial.is_baseline]
    if recipe.target == "labels":
        if bare := [trial for trial in scored if not trial.label]:
            raise UserError(
                f"The recipe is fitted to labels, and {listing(bare, 3)} has none.",
                "Give every row a label, such as low, medium or high.",
            )
        return [replace(trial, ratings=None) if trial.ratings else trial for trial in trials]
    if recipe.target != "ratings" or all(trial.ratings for trial in scored):
        return list(trials)
    labels = list(dict.fromkeys(trial.label or "" for trial in scored))
    if not (values := class_values(labels, recipe)):
        raise UserError(
            f"The recipe is fitted to ratings, and has no numbers for {listing(labels, 6)}.",
            "Give ratings, or the labels low, medium and high, or [class_values] in the recipe.",
        )
    ratings = {n: Ratings(np.zeros(1), np.array([v])) for n, v in zip(labels, values, strict=True)}
    return [replace(trial, ratings=ratings.get(trial.label or "")) for trial in trials]
