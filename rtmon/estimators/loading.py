"""Model loading, by name or from a file."""

import os
from os.path import isfile
from pathlib import Path

from rtmon.bundled import bundled
from rtmon.errors import UserError, listing
from rtmon.estimators.base import Model
from rtmon.estimators.index import Index, IndexRecipe
from rtmon.estimators.model_file import open_model
from rtmon.estimators.trained import TrainedModel
from rtmon.migrations import model_of_version_2
from rtmon.normalisation.baseline import Baseline
from rtmon.settings import STANDARD_BANDS, Settings
from rtmon.stored import convert_versioned, read_small, read_toml


def find(name: str | Path, suffixes: tuple[str, ...]) -> Path | None:
    """The bundled file called ``name``, or else the user's."""
    folder = bundled("models")
    shipped = {file.name: file for file in folder.iterdir()}
    shipped |= {f"{file.parent.name}/{file.name}": file for file in folder.glob("v[0-9]/*")}
    for suffix in suffixes:
        if file := shipped.get(f"{name}{suffix}"):
            return file
    return Path(name) if isfile(name) else None  # noqa: PTH113 - never raises


def is_index(path: Path) -> bool:
    return path.suffix.lower() == ".toml" and "terms" in read_toml(path)


def as_model(model: str | os.PathLike[str] | Model) -> Model:
    """``model`` itself, or what `load_model` gives for that name or path."""
    return model if isinstance(model, Model) else load_model(model)


def used_on(model: Model, person: str | None) -> Model:
    """``model`` with the evidence that holds for ``person``: see `TrainedModel.used_on`."""
    return model.used_on(person) if isinstance(model, TrainedModel) else model


def suited_to(model: Model, baseline: Baseline | None, *needed: str) -> Model:
    """``model``, or the bundled one that it replaced, if only that has its norms in ``baseline``.

    ``needed`` names the norms. By default they are those of the model's features.
    """

    def is_served(each: Model) -> bool:
        own = each.settings(Settings()).bands.keys()
        names = set(needed or each.summary()["features"])
        return any(
            norms.preprocessing.bands.keys() - STANDARD_BANDS == own - STANDARD_BANDS.keys()
            and names <= {*norms.features, *norms.unmeasured}
            for norms in (baseline.norms if baseline else ())
        )

    origin = getattr(model, "origin", None)
    if not (baseline and origin) or (name := model_of_version_2(origin)) == origin:
        return model
    return earlier if not is_served(model) and is_served(earlier := load_model(name)) else model


def _wrong_type(given: object) -> UserError:
    kind = given.__name__ if isinstance(given, type) else type(given).__name__
    if hasattr(given, "fit"):
        return UserError(
            f"{kind} is a scikit-learn estimator, which names no features and has no validation.",
            "Make a model of it with rtmon.train(recipe, manifest, estimator=...).",
        )
    return UserError(
        f"A value of type {kind} does not name a model.",
        'Give a name such as "valence-index", or the path of a model\'s file.',
    )


def load_model(name: str | os.PathLike[str]) -> Model:
    """Load ``name``: a bundled model or index, or the path of an ``.onnx`` or index ``.toml``.

    ``NAME:quick`` is a trained model with a few seconds of smoothing, and is called NAME-quick.
    The model's ``origin`` is ``name``, as text.
    """
    if not isinstance(name, str | os.PathLike):
        raise _wrong_type(name)
    name = os.fsdecode(name)
    path = find(name, (".onnx", ".toml"))
    if path is None and name.endswith(":quick"):
        model = load_model(name.removesuffix(":quick"))
        if not isinstance(model, TrainedModel):
            raise UserError(f"{model.name} is an index, with no quick form.", "Leave out :quick.")
        return model.quick()
    if path is None:
        files = sorted(bundled("models").iterdir())
        ready = [file.stem for file in files if file.suffix == ".onnx" or is_index(file)]
        raise UserError(
            f"There is no model called {name}.", f"Give a model's file, or one of {listing(ready)}."
        )
    if is_index(path):
        recipe = convert_versioned(read_toml(path), IndexRecipe, newest=1, what="index", name=path)
        return Index(path.stem, recipe, origin=name)
    if path.suffix.lower() == ".toml":
        raise UserError(
            f"{name} is a recipe, which has to be trained first.",
            f"Run: rtmon train {name} MANIFEST -o MODEL.onnx",
        )
    return TrainedModel(path.stem, *open_model(read_small(path), path), origin=name)
