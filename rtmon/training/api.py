"""Training from a recipe and a manifest: `rtmon.train`, and what ``rtmon train`` calls."""

import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rtmon.errors import UserError, listing
from rtmon.estimators.model_file import Graph
from rtmon.estimators.trained import TrainedModel
from rtmon.features import plugins
from rtmon.stream import Floats

if TYPE_CHECKING:
    from rtmon.training.data.jobs import Jobs
    from rtmon.training.data.manifest import Trial
    from rtmon.training.trainer import Trained


@dataclass(frozen=True)
class FittedModel(TrainedModel):
    """A model from `train`. It runs as it is, in a `Pipeline` or a `Monitor`."""

    _trained: "Trained" = field(kw_only=True, repr=False, compare=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it to ``path``, which ends in ``.onnx``. Only an earlier model is replaced.

        A `UserError` says why, if it cannot be written as ONNX that answers as scikit-learn does.
        """
        file = Path(_path("path", path))
        self._trained.save(file)
        if (card := file.with_suffix(".html")).exists():
            text = f"{card} is left as it was, and does not describe this model."
            warnings.warn(text, stacklevel=2)


def train(
    recipe: str | os.PathLike[str],
    manifest: str | os.PathLike[str],
    *,
    estimator: Any = None,
    name: str | None = None,
    subject: str | None = None,
    permutations: int = 99,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
) -> FittedModel:
    """Fit a model, and validate it on people or trials that it has not seen.

    recipe: a bundled recipe's name, or the path of a TOML file.
    manifest: a CSV of recordings, or a table of features.
    estimator: a scikit-learn classifier, regressor, pipeline or search, in place of the recipe's
        learner. Clones of it are fitted on standardised (windows, features) inputs.
    name: the key of the model's estimates. By default, the recipe's name.
    subject: train a personal model for this subject.
    permutations: shuffles in the test of chance, from 20 to 100,000.
    jobs: processes that extract features. By default, one a core.
    scheduler: the address of a Dask cluster to extract them on.
    cache: whether to use and keep cached features.
    """
    recipe, manifest = _path("recipe", recipe), _path("manifest", manifest)
    for key, text in {"name": name, "subject": subject, "scheduler": scheduler}.items():
        _check(key, text, text is None or (isinstance(text, str) and text != ""), "text")
    enough = isinstance(permutations, Integral) and 20 <= permutations <= 100_000
    _check("permutations", permutations, enough, "a whole number from 20 to 100,000")
    some = jobs is None or (isinstance(jobs, Integral) and jobs >= 1)
    _check("jobs", jobs, some, "a whole number above 0")
    _check("cache", cache, isinstance(cache, bool), "True or False")

    import joblib

    from rtmon.training.data.jobs import Jobs

    work = Jobs(processes=int(jobs or joblib.cpu_count()), scheduler=scheduler, cache=cache)
    if plugins.FAMILIES:
        # Other processes lack a function that was registered here, and the cache cannot see it.
        work = Jobs(cache=False)
    trained, _ = train_from_files(
        recipe,
        Path(manifest),
        estimator=estimator,
        subject=subject,
        permutations=int(permutations),
        jobs=work,
    )
    exported = trained.exported
    graph = Graph(exported) if isinstance(exported, bytes) else _in_process(trained)
    name = name or Path(recipe).stem.replace(":", "-")
    return FittedModel(name, trained.metadata, graph, _trained=trained)


def train_from_files(
    recipe: str,
    manifest: Path,
    *,
    subject: str | None,
    permutations: int,
    jobs: "Jobs",
    estimator: Any = None,
) -> "tuple[Trained, list[Trial]]":
    """The trained model, and the manifest's rows that it drew on. A feature table has none."""
    from rtmon.training import trainer
    from rtmon.training.data.cohort import build_dataset
    from rtmon.training.data.manifest import read_manifest
    from rtmon.training.data.table import is_feature_table, read_feature_table
    from rtmon.training.models.fitting import candidates
    from rtmon.training.recipe import load_recipe

    chosen, table, trials = load_recipe(recipe), None, []
    if is_feature_table(manifest, chosen):
        table = read_feature_table(manifest, chosen, subject)
    else:
        trials = read_manifest(manifest)
        # A learner that will not do is refused before the long extraction.
        candidates(chosen, labelled=not any(t.ratings for t in trials), estimator=estimator)
        if subject is not None:
            known = listing(dict.fromkeys(trial.subject for trial in trials))
            trials = [trial for trial in trials if trial.subject == subject]
            if all(trial.is_baseline for trial in trials):
                raise UserError(f"Subject {subject} has no trials.", f"Give one of {known}.")
    trained = trainer.train(
        table.data if table else build_dataset(trials, chosen, jobs),
        chosen,
        table=table,
        estimator=estimator,
        permutations=permutations,
        progress=jobs.progress,
    )
    return trained, trials


def _in_process(trained: "Trained") -> Callable[[np.ndarray], Floats]:
    """Inference by scikit-learn itself, for a model that has no ONNX graph."""
    from rtmon.training.models.fitting import predict

    steps, classes = trained.model[1:], trained.metadata.classes  # Imputation comes before these.

    def infer(rows: np.ndarray) -> Floats:
        try:
            return predict(steps, rows.astype(np.float32), classes)
        except Exception as error:  # A mistake in an estimator must not end a session.
            warnings.warn(f"The estimator failed, so gives no estimate: {error!r}", stacklevel=1)
            return np.full((len(rows), max(1, len(classes))), np.nan)

    return infer


def _check(key: str, value: object, valid: bool, wanted: str) -> None:
    if not valid:
        shown = repr(value) if isinstance(value, str | int | float) else type(value).__name__
        raise UserError(f"{key} cannot be {shown}.", f"Give {wanted}.")


def _path(key: str, value: str | os.PathLike[str]) -> str:
    _check(key, value, isinstance(value, str | os.PathLike), "text or a path")
    return os.fsdecode(value)
