"""Bundled recipes, fitted without some of their people."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from rtmon import load_model
from rtmon.estimators.trained import TrainedModel
from rtmon.training.data.cohort import build_dataset
from rtmon.training.data.dataset import Dataset
from rtmon.training.data.jobs import Jobs
from rtmon.training.data.manifest import read_manifest
from rtmon.training.models.fitting import candidates, fit, predict
from rtmon.training.recipe import Recipe, load_recipe
from rtmon.training.validation.folds import choose


def dataset(name: str, manifest: Path) -> Dataset:
    return build_dataset(read_manifest(manifest), load_recipe(name), Jobs())


def fitted_without(
    name: str, data: Dataset, people: Collection[str], recipe: Recipe | None = None
) -> TrainedModel:
    """The bundled model ``name``, tuned and fitted again on the rest of ``data``."""
    metadata, recipe = load_model(name).metadata, recipe or load_recipe(name)
    rows = np.flatnonzero([data.subjects[each] not in people for each in data.subject])
    options = candidates(recipe, labelled=bool(data.classes))
    model = fit(data, rows, choose(data, rows, options, metadata.validation.metric))
    features = tuple(feature.name for feature in data.features)
    metadata = replace(metadata, features=features, imputation=model[0].imputation)
    metadata = replace(metadata, smooth_features=recipe.smooth_features)
    return TrainedModel(name, metadata, lambda inputs: predict(model, inputs, data.classes))
