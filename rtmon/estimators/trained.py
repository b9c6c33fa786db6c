"""A model fitted by ``rtmon train``, at run time."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import msgspec
import numpy as np

from rtmon.errors import UserError, listing
from rtmon.estimators.base import Estimate, Estimator
from rtmon.estimators.imputation import Imputer
from rtmon.estimators.inputs import InputTransform
from rtmon.estimators.missing import model_tolerance
from rtmon.estimators.model_file import Metadata, Validation
from rtmon.estimators.smoothing import output_smoother
from rtmon.evidence import Evidence, verdict_on
from rtmon.features.base import Feature
from rtmon.features.regions import REGIONS, each_region
from rtmon.features.registry import Catalogue
from rtmon.normalisation.zscores import windows_needed
from rtmon.preprocessing.context import Context
from rtmon.settings import Settings
from rtmon.stream import Floats, Notice

_BRIEF = 10.0  # seconds; a baseline with too few windows may extend itself to this length
_LONG_WAIT = 60.0  # seconds; a window of this length is worth announcing
_QUICK = 4.0  # seconds of smoothing in a model's quick form


def _first_window(context: Context, settings: Settings) -> float:
    """When the first window that the filters have settled for ends, in seconds."""
    return math.ceil((context.settle + settings.window) / settings.hop) * settings.hop


def _least_baseline(features: list[Feature], context: Context, settings: Settings) -> int:
    """The seconds that hold enough whole windows. A shorter baseline would run into the session."""
    if not any(feature.scored for feature in features):
        return 0
    fold = all(feature.fold for feature in features if feature.scored)
    windows = windows_needed(
        baseline=0, window=settings.window, hop=settings.hop, settle=0, fold=fold
    )
    return math.ceil(_first_window(context, settings) + (windows - 1) * settings.hop)


@dataclass(frozen=True)
class TrainedModel:
    """A trained model, as a `Model`."""

    name: str
    metadata: Metadata = field(repr=False)
    graph: Callable[[np.ndarray], Floats] = field(repr=False)
    """From (rows, features) inputs to outputs: see `Metadata`."""
    origin: str | None = None
    """The name or path that loaded it. None if it was made in memory."""

    @property
    def evidence(self) -> Evidence:
        """How far it can be trusted, in a word such as ``validated``."""
        return self.metadata.evidence

    @property
    def validation(self) -> Validation:
        """Its ``score``, ``p_value``, ``verdict`` and so on, from held-out people or trials."""
        return self.metadata.validation

    @cached_property
    def baseline_level(self) -> float | None:
        """What a regression reads for the baseline's EEG, if every input is set against that."""
        metadata = self.metadata
        if metadata.classes or not all(f.startswith(("z.", "fold.")) for f in metadata.features):
            return None
        level = self.graph(np.zeros((1, len(metadata.features)))).item()
        return float(np.clip(level, *metadata.limits or (None, None)))

    def summary(self) -> dict[str, Any]:
        facts = msgspec.to_builtins(msgspec.structs.replace(self.metadata, imputation=None))
        del facts["imputation"]
        headline = ("metric", "score", "chance", "p_value", "verdict")
        return facts | {key: facts["validation"][key] for key in headline}

    def quick(self) -> "TrainedModel":
        """The same model with a few seconds of smoothing, for feedback, and with no ranges."""
        replace, metadata = msgspec.structs.replace, self.metadata
        features, output = (
            replace(each, seconds=min(each.seconds, _QUICK))
            for each in (metadata.smooth_features, metadata.smooth_output)
        )
        if (features, output) != (metadata.smooth_features, metadata.smooth_output):
            caveat = f"This quick form is noisier than what was tested. {metadata.caveat}".strip()
            metadata = replace(metadata, smooth_features=features, smooth_output=output)
            metadata = replace(metadata, caveat=caveat, residuals=None, rest_limit=None)
        origin = self.origin and f"{self.origin}:quick"
        return TrainedModel(f"{self.name}-quick", metadata, self.graph, origin)

    def used_on(self, person: str | None) -> "TrainedModel":
        """The same model, with the evidence that holds for ``person``, who may be unknown.

        What was validated on another person is ``transferred``. Weaker evidence stays as it is.
        """
        own = self.metadata.person
        if person is None or own in (None, person) or self.evidence != "validated":
            return self
        caveat = f"It was fitted on another person. {self.metadata.caveat}".strip()
        metadata = msgspec.structs.replace(
            self.metadata, evidence="transferred", caveat=caveat, residuals=None
        )
        return TrainedModel(self.name, metadata, self.graph, self.origin)

    def settings(self, run: Settings) -> Settings:
        return run.under(self.metadata.preprocessing, hop=self.metadata.hop)

    def bind(self, context: Context, settings: Settings) -> Estimator:
        metadata, subject = self.metadata, f"The model {self.name}"
        context.require_channels(list(metadata.channels), subject)
        sites = dict.fromkeys(name.rpartition(".")[2] for name in metadata.features)
        regions = [site for site in sites if site in REGIONS and site not in metadata.channels]
        if absent := [name for name in regions if name not in each_region(context)]:
            raise UserError(
                f"{subject} needs a channel in each of the regions {listing(regions)}, and the "
                f"source has none in {listing(absent)} (it has {listing(context.channels, 32)}).",
                "Use a source with such channels, or name its channels with --channels.",
            )
        portable = len(regions) == len(sites)
        extra = [name for name in context.electrodes if name not in metadata.channels]
        if extra and not portable and metadata.preprocessing.reference == ("average",):
            raise UserError(
                f"{subject} uses the average of its own channels, without {listing(extra)}.",
                f"Run with --channels {','.join(metadata.channels)}.",
            )
        trained = metadata.preprocessing.bands
        if not portable and (differing := trained.keys() ^ context.bands.keys()):
            raise UserError(
                f"{subject} was trained on a device that differs from this one in whether it "
                f"passes {listing(sorted(differing))}.",
                "Train a model on recordings from this device.",
            )
        features = Catalogue(context).select(metadata.features)
        if len(features) != len(metadata.features):
            raise UserError(f"{subject} does not name its features one by one.", "Train it again.")
        other_rate = abs(context.rate / metadata.rate - 1) > 0.01
        if other_rate and (bound := {f.family.name for f in features if f.family.rate_bound}):
            raise UserError(
                f"{subject} was trained at {metadata.rate:g} Hz, and its {listing(sorted(bound))} "
                f"features mean something else at this source's {context.rate:g} Hz.",
                "Use a source at that rate, or train a model at this one.",
            )
        least = _least_baseline(features, context, settings)
        if least > max(settings.baseline, _BRIEF):
            raise UserError(
                f"{subject} sets windows of {settings.window:g} s against the baseline, and "
                f"{settings.baseline:g} s of baseline hold too few of them.",
                f"Run with --baseline {least} or more, even if you load a saved one.",
            )
        estimator = _Inference(self, features, settings)
        if least and settings.baseline_mode == "rolling":
            text = f"{subject} was trained against a fixed baseline, and misreads a rolling one."
            estimator.notices.append(Notice("model", text))
        if settings.window >= _LONG_WAIT and not settings.locked:
            first = _first_window(context, settings)
            text = f"{subject} needs {first:g} s of EEG for its first estimate."
            estimator.notices.append(Notice("model", text, "info"))
        if metadata.last is not None:
            text = f"{subject} was fitted on the end of a session, and may be far out before then."
            estimator.notices.append(Notice("model", text))
        if cut := [name for name, band in trained.items() if context.bands.get(name) != band]:
            text = f"{subject} was trained on more of {listing(cut)} than this source passes."
            estimator.notices.append(Notice("model", text, "info" if portable else "warning"))
        if metadata.evidence == "simulated" and not context.info.simulated:
            text = f"{subject} was fitted on simulated EEG: its output says nothing about a brain."
            estimator.notices.append(Notice("model", text))
        return estimator


class _Inference(Estimator):
    """ONNX inference on one stream, with smoothing and imputation before, and smoothing after."""

    def __init__(self, model: TrainedModel, features: list[Feature], settings: Settings) -> None:
        metadata, hop = model.metadata, settings.hop
        super().__init__(model.name, metadata.evidence, features)
        self._model, self._classes, self._hop = model, metadata.classes, hop
        self._class_values = np.array(metadata.class_values)
        self._inputs = InputTransform(features, metadata.smooth_features, hop=hop)
        self._imputer = None
        if metadata.imputation and settings.drop_dead:
            self._imputer, self.tolerance = Imputer(metadata.imputation), model_tolerance(features)
        self._smoother = output_smoother(
            metadata.smooth_output,
            size=max(1, len(self._classes)),
            hop=hop,
            window=metadata.preprocessing.window,
        )

    def reset(self) -> None:
        self._inputs.reset()
        self._smoother.reset()

    def estimate(self, values: Floats, time: float) -> Estimate:
        row = self._inputs.row(values, time)
        output = self._model.graph(self._imputer.fill(row) if self._imputer else row)
        if not np.isfinite(output).all():
            return Estimate(evidence=self.evidence, reason="undefined")
        self._smoother.smooth(output, np.array([time]))
        if not self._classes:
            return self._rating(output.item())
        shares = output[0] / output.sum()
        best = int(shares.argmax())
        return Estimate(
            value=float(shares @ self._class_values if self._class_values.size else best),
            label=self._classes[best],
            probabilities=dict(zip(self._classes, shares.tolist(), strict=True)),
            evidence=self.evidence,
        )

    def _rating(self, value: float) -> Estimate:
        metadata, interval = self._model.metadata, None
        least, most = metadata.limits or (-math.inf, math.inf)
        value = min(max(value, least), most)
        if metadata.residuals:
            low, high = (min(max(value + each, least), most) for each in metadata.residuals)
            interval = low, high
        change = None if (level := self._model.baseline_level) is None else value - level
        verdict = verdict_on(change, metadata.rest_limit) if metadata.scale == "depth" else None
        return Estimate(
            value=value, interval=interval, change=change, verdict=verdict, evidence=self.evidence
        )

    def describe(self) -> dict[str, Any]:
        facts = self._model.summary()
        del facts["recipe"], facts["validation"], facts["version"], facts["rtmon"]
        del facts["montages"], facts["residuals"]
        return facts | {"hop": self._hop, "baseline_level": self._model.baseline_level}
