"""Model training: validate a recipe on a dataset, fit it, and export it to ONNX."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from sklearn.pipeline import Pipeline
from threadpoolctl import threadpool_limits

from rtmon import __version__
from rtmon.errors import UserError, listing
from rtmon.estimators.missing import model_tolerance
from rtmon.estimators.model_file import VERSION, Metadata, Validation, check_model_output
from rtmon.features import plugins
from rtmon.features.regions import is_regional
from rtmon.progress import Progress, no_progress
from rtmon.stored import replacing
from rtmon.training.data.dataset import Dataset, subsample
from rtmon.training.data.feature_table import TableDataset
from rtmon.training.data.targets import class_values
from rtmon.training.models.fitting import Candidate, candidates, fit, predict
from rtmon.training.models.onnx_export import export
from rtmon.training.recipe import Recipe
from rtmon.training.transfer import score_montages
from rtmon.training.validation.agreement import row_shares
from rtmon.training.validation.assessment import Assessment, assess
from rtmon.training.validation.folds import choose

PERMUTATIONS = 99

_CHECKED_ROWS, _REST_DRAWS = 2000, 20_000


@dataclass(frozen=True)
class Trained:
    """A trained model, fitted on every row, with the cross-validation of its recipe."""

    data: Dataset
    assessment: Assessment
    chosen: Candidate
    model: Pipeline
    metadata: Metadata
    exported: bytes | UserError
    """The ONNX file, or why there can be none."""
    table: TableDataset | None = None

    @property
    def content(self) -> bytes:
        """The ONNX file. A `UserError` if there can be none."""
        if isinstance(self.exported, UserError):
            raise UserError(self.exported.cause, self.exported.cure)
        return self.exported

    def save(self, path: Path) -> None:
        """Write the ONNX file, replacing only an earlier model."""
        content = self.content
        check_model_output(path)
        with replacing(path) as partial:
            partial.write_bytes(content)


def _validation(data: Dataset, assessment: Assessment) -> Validation:
    if not (confound := assessment.confound):
        return assessment.validation
    return msgspec.structs.replace(
        assessment.validation,
        confound_reason=f"The {'label' if data.classes else 'rating'} {confound.reason}.",
        confound_cure=confound.cure,
    )


def _as_fitted(recipe: Recipe, estimator: Any, *, labelled: bool) -> dict[str, Any]:
    """The recipe as JSON types, with ``estimator`` in place of a learner that was not used."""
    fields = msgspec.to_builtins(recipe)
    if estimator is not None:
        table = "classifier" if labelled else "regressor"
        fields[table] = {"estimator": " ".join(repr(estimator).split())}
    return fields


def _class_values(classes: tuple[str, ...], recipe: Recipe) -> tuple[float, ...]:
    counted = recipe.stages or len(classes) == 2
    return class_values(classes, recipe) or tuple(
        map(float, range(len(classes)) if counted else ())
    )


def _refuse_constant(data: Dataset) -> None:
    if np.ptp(data.targets) == 0:
        what = f"label ({listing(data.classes)})" if data.classes else "rating"
        raise UserError(
            " ".join([f"Every usable trial has the same {what}.", *data.left_out[:1]]),
            "Give the model at least two to tell apart.",
        )


def _residuals(data: Dataset, assessment: Assessment, recipe: Recipe) -> tuple[float, float] | None:
    """The middle 80% of rating minus held-out estimate, with equal weight for each unit."""
    # Two sessions are too few for a test, but their many ratings show how far off it can be.
    if assessment.outputs is None or (assessment.validation.too_few and data.by != "session"):
        return None
    errors = data.targets - np.clip(assessment.outputs[:, 0], *recipe.limits or (None, None))
    low, high = np.quantile(errors, [0.1, 0.9], weights=row_shares(data), method="inverted_cdf")
    return float(low), float(high)


def _rest_limit(model: Pipeline, data: Dataset, recipe: Recipe) -> float | None:
    """The 95% limit of the model's change on Gaussian inputs with the recipe's spread at rest."""
    if not (rest := recipe.rest) or not all(feature.scored for feature in data.features):
        return None
    own = np.random.default_rng(0).normal(size=(_REST_DRAWS, 1 + len(data.features)))
    inputs = rest.correlation**0.5 * own[:, :1] + (1 - rest.correlation) ** 0.5 * own[:, 1:]
    unchanged = predict(model, np.zeros_like(inputs[:1]), ())
    return float(np.quantile(abs(predict(model, rest.deviation * inputs, ()) - unchanged), 0.95))


def _named_channels(data: Dataset) -> tuple[str, ...]:
    """The electrodes that a source must have. A region needs none in particular."""
    context, single = data.context, [f for f in data.features if not is_regional(f)]
    needed = {context.channels[i] for feature in single for i in feature.channels}
    if any(isinstance(f.family, plugins.PluginFamily) and not f.channels for f in single):
        needed = set(context.electrodes)  # The plugin sees them all.
    if sources := context.effective.sources:
        needed = set(sources.channels)
    reference = context.preprocessing.reference
    needed |= set(context.electrodes if single and reference == ("average",) else reference)
    return tuple(name for name in context.electrodes if name in needed)


def _of_table(metadata: Metadata, table: TableDataset, options: list[Candidate]) -> Metadata:
    """``metadata`` for a model whose features rtmon did not measure. It names no person."""
    changed, result, layout = msgspec.structs.replace, metadata.validation, table.layout
    scored = result.score is not None and not result.too_few
    with threadpool_limits(1):
        montages = score_montages(table, options, result.metric) if scored else {}
    return changed(
        metadata,
        evidence="transferred" if metadata.evidence == "validated" else metadata.evidence,
        validation=changed(result, scores={}),
        caveat=f"{metadata.caveat} {layout.caveat}".strip(),
        credit=layout.credit,
        montages=montages,
    )


def train(
    data: Dataset,
    recipe: Recipe,
    *,
    table: TableDataset | None = None,
    estimator: Any = None,
    person: str | None = None,
    permutations: int = PERMUTATIONS,
    progress: Progress = no_progress,
) -> Trained:
    """Validate ``recipe`` on ``data``, then fit it. Give the ``table`` if ``data`` is from one.

    A scikit-learn ``estimator`` replaces the recipe's learner. ``person`` is stored in the model.
    """
    if not recipe.stages:
        _refuse_constant(data)
    classes = recipe.stages or data.classes
    valued = {name.casefold() for name in recipe.class_values}
    if valued and (lacking := [name for name in classes if name.casefold() not in valued]):
        warning = f"The recipe's class_values are not used, as they lack {listing(lacking)}."
        data = replace(data, warnings=[*data.warnings, warning])
    options = candidates(recipe, labelled=bool(data.classes), estimator=estimator)
    rows = np.arange(len(data.targets))
    # The fits are many and small, and run slower when each is spread over threads.
    with threadpool_limits(1):
        assessment = assess(data, options, permutations=permutations, progress=progress)
        chosen = choose(data, rows, options, assessment.validation.metric)
        model = fit(data, rows, chosen)
    data.memo.clear()
    context, on_scale = data.context, not (classes or chosen.learner.own_scale)
    metadata = Metadata(
        version=VERSION,
        rtmon=__version__,
        recipe=_as_fitted(recipe, estimator, labelled=bool(data.classes)),
        description=recipe.description,
        caveat=recipe.caveat,
        person=person,
        preprocessing=context.effective,
        hop=recipe.hop,
        last=recipe.last,
        features=tuple(feature.name for feature in data.features),
        channels=_named_channels(data),
        rate=context.rate,
        classes=classes,
        class_values=_class_values(classes, recipe),
        smooth_features=recipe.smooth_features,
        smooth_output=recipe.smooth_output,
        evidence=assessment.evidence,
        validation=_validation(data, assessment),
        imputation=model[0].imputation if model_tolerance(data.features).most_channels else None,
        scale=recipe.scale if on_scale else "",
        limits=recipe.limits if on_scale else None,
        residuals=_residuals(data, assessment, recipe) if on_scale else None,
        rest_limit=_rest_limit(model, data, recipe) if on_scale else None,
    )
    if table:
        metadata = _of_table(metadata, table, options)
    exported: bytes | UserError
    try:
        exported = export(model, metadata, data.inputs[subsample(rows, data.trial, _CHECKED_ROWS)])
    except UserError as error:
        exported = error
    return Trained(data, assessment, chosen, model, metadata, exported, table)
