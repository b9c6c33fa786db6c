"""Training from a recipe and a manifest."""

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Unpack

import joblib
import numpy as np

from rtmon.config.given import checked, with_defaults
from rtmon.config.options import File
from rtmon.config.reference import with_options
from rtmon.config.training_options import TrainOptions
from rtmon.errors import UserError, listing
from rtmon.estimators.model_file import Graph, check_model_output
from rtmon.estimators.trained import TrainedModel
from rtmon.features.plugins import FAMILIES, using
from rtmon.progress import LOG, progress_of
from rtmon.reports.page import default_page
from rtmon.stream import Floats
from rtmon.training import trainer
from rtmon.training.data.cohort import build_dataset
from rtmon.training.data.feature_table import is_feature_table, read_feature_table
from rtmon.training.data.jobs import Jobs
from rtmon.training.data.manifest import Trial, read_manifest
from rtmon.training.models.fitting import candidates, predict
from rtmon.training.recipe import load_recipe
from rtmon.training.trainer import Trained


@dataclass(frozen=True)
class FittedModel(TrainedModel):
    """A model from `train`. It runs as it is, in a `Pipeline` or a `Monitor`."""

    _trained: Trained = field(kw_only=True, repr=False, compare=False)
    card: Path | None = field(kw_only=True, default=None)
    """The page that describes it, if `train` wrote one."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it to ``path``, which ends in ``.onnx``. Only an earlier model is replaced.

        A `UserError` says why, if it cannot be written as ONNX that answers as scikit-learn does.
        """
        file = Path(_path("path", path))
        self._trained.save(file)
        if (card := file.with_suffix(".html")).exists():
            text = f"{card} is left as it was, and does not describe this model."
            warnings.warn(text, stacklevel=2)


@with_options(TrainOptions)
def train(
    recipe: File,
    manifest: File,
    *,
    output: File | None = None,
    estimator: Any = None,
    name: str | None = None,
    **options: Unpack[TrainOptions],
) -> FittedModel:
    """Fit a model, and validate it on people or trials that it has not seen.

    recipe: a bundled recipe's name, or the path of a TOML file.
    manifest: a CSV of recordings, or a table of features.
    output: an ``.onnx`` file to save it as.
    estimator: a scikit-learn classifier, regressor, pipeline or search, in place of the recipe's
        learner. Clones of it are fitted on standardised (windows, features) inputs.
    name: the key of the model's estimates. By default, the recipe's name.
    """
    recipe, manifest = _path("recipe", recipe), _path("manifest", manifest)
    if not (name is None or (isinstance(name, str) and name)):
        raise UserError(f"name cannot be {name!r:.60}.", "Give text.")
    given = with_defaults(checked(options, TrainOptions), TrainOptions)
    work, subject, path = jobs_for(given), given.subject, None
    if output is not None:
        check_model_output(path := Path(_path("output", output)))
    with using(given.plugins):
        chosen, table, trials = load_recipe(recipe), None, []
        if is_feature_table(Path(manifest), chosen):
            table = read_feature_table(Path(manifest), chosen, subject)
        else:
            trials = read_manifest(Path(manifest))
            # A learner that will not do is refused before the long extraction.
            candidates(chosen, labelled=not any(t.ratings for t in trials), estimator=estimator)
            trials = trials if subject is None else _of_subject(trials, subject)
        trained = trainer.train(
            table.data if table else build_dataset(trials, chosen, work),
            chosen,
            table=table,
            estimator=estimator,
            permutations=given.permutations,
            progress=work.progress,
        )
        if path:
            trained.save(path)
        page = path and write_model_card(trained, path, trials, work, given.card)
    exported = trained.exported
    graph = Graph(exported) if isinstance(exported, bytes) else _in_process(trained)
    name = name or Path(recipe).stem.replace(":", "-")
    return FittedModel(name, trained.metadata, graph, _trained=trained, card=page)


def _of_subject(trials: Sequence[Trial], subject: str) -> list[Trial]:
    own = [trial for trial in trials if trial.subject == subject]
    if all(trial.is_baseline for trial in own):
        known = listing(dict.fromkeys(trial.subject for trial in trials))
        raise UserError(f"Subject {subject} has no trials.", f"Give one of {known}.")
    return own


def jobs_for(given: SimpleNamespace) -> Jobs:
    """The `Jobs` that some `CohortOptions` ask for."""
    progress = progress_of(given.progress)
    if FAMILIES:  # Other processes lack a function registered here, and the cache cannot see it.
        return Jobs(cache=False, progress=progress)
    processes = given.jobs or joblib.cpu_count()
    return Jobs(
        processes=processes, scheduler=given.scheduler, cache=given.cache, progress=progress
    )


def write_model_card(
    trained: Trained, output: Path, trials: Sequence[Trial], jobs: Jobs, card: bool = True
) -> Path | None:
    """Write the ``card`` of the model saved as ``output``. ``trials`` include the baselines."""
    try:
        path = default_page(output.with_suffix(".html"), "card")
        if card and trained.table:
            from rtmon.reports.table_card import write_table_card

            write_table_card(trained, path)
        elif card:
            from rtmon.reports.model_card.card import write_card

            write_card(trained, path, trials=trials, jobs=jobs)
        elif path.exists():
            LOG.warning(f"{path} is left as it was, and does not describe this model.")
    except KeyboardInterrupt:
        LOG.warning(f"{output} is saved, but not its card. {trained.metadata.validation.verdict}")
        raise
    except Exception as error:  # The model serves without a card.
        cause = error if isinstance(error, UserError) else repr(error)
        LOG.warning(f"The model is saved, but not its card. {cause}")
        return None
    return path if card else None


def _in_process(trained: Trained) -> Callable[[np.ndarray], Floats]:
    """Inference by scikit-learn itself, for a model that has no ONNX graph."""
    steps, classes = trained.model[1:], trained.metadata.classes  # Imputation comes before these.

    def infer(rows: np.ndarray) -> Floats:
        try:
            return predict(steps, rows.astype(np.float32), classes)
        except Exception as error:  # A mistake in an estimator must not end a session.
            warnings.warn(f"The estimator failed, so gives no estimate: {error!r}", stacklevel=1)
            return np.full((len(rows), max(1, len(classes))), np.nan)

    return infer


def _path(key: str, value: File) -> str:
    if not isinstance(value, str | os.PathLike):
        raise UserError(f"{key} cannot be {value!r:.60}.", "Give text or a path.")
    return os.fsdecode(value)
