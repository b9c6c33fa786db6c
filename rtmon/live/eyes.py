"""The eye-state alarm: it stands while the eyes seem to be in another state than in the baseline.

It is timed by the samples, so a replay raises it at the same places.
"""

from dataclasses import dataclass
from statistics import fmean, pstdev
from typing import Any

from rtmon.baseline_clock import BaselineClock
from rtmon.errors import UserError
from rtmon.estimators.base import Estimator, Model
from rtmon.estimators.loading import load_model
from rtmon.features.registry import Catalogue
from rtmon.normalisation.baseline import Baseline, Norms
from rtmon.normalisation.zscores import Norm
from rtmon.pipeline import Hop
from rtmon.preprocessing.context import Context
from rtmon.settings import Settings
from rtmon.stream import Notice, StreamInfo

MODEL = "eyes-closed"

_PROBE = f"alarm/{MODEL}"  # No file can have this name.
_NORM = f"estimate.{MODEL}"
_BEGIN, _END = 0.5, 0.25  # distances from the baseline's mean probability
_DWELL = 5.0  # seconds of estimates that must agree
_LEAST_BASELINE = 10.0  # seconds of estimates; a baseline with fewer extends itself
_WARNINGS = {
    -1: "The eyes seem to have opened since the baseline. That lowers alpha, and can look like "
    "depth. If they are to stay open, restart the baseline.",
    1: "The eyes seem to have closed since the baseline. That raises alpha, and shifts the scores. "
    "If they are to stay closed, restart the baseline.",
}


@dataclass(frozen=True)
class _Unpublished:
    """``model``, as one whose estimates are not published."""

    model: Model
    name: str = _PROBE

    def summary(self) -> dict[str, Any]:
        return {}

    def settings(self, run: Settings) -> Settings:
        return self.model.settings(run)

    def bind(self, context: Context, settings: Settings) -> Estimator:
        estimator = self.model.bind(context, settings)
        estimator.name, estimator.published, estimator.notices = self.name, False, []
        return estimator


class EyesAlarm:
    """Compares the probability of closed eyes with its mean over the baseline, with hysteresis.

    The pipeline must have `probe` among its models. A ``saved`` baseline that lacks that mean
    leaves the alarm silent until the baseline is restarted.
    """

    def __init__(
        self, model: Model, info: StreamInfo, settings: Settings, saved: Baseline | None = None
    ) -> None:
        self.probe: Model = _Unpublished(model)
        own = model.settings(settings)
        self._context, self._hop, self._window = Context(info, own), own.hop, own.window * info.rate
        self._learning = saved is None
        stored = (norms.features.get(_NORM) for norms in (saved.norms if saved else ()))
        self._norm = next(filter(None, stored), None)
        self._values: list[float] = []
        self._direction = 0
        """1 while the alarm says closed, -1 while it says open, and otherwise 0."""
        self._pending = self._agreeing = 0

    @property
    def standing(self) -> tuple[str, ...]:
        """The warning, if it holds at the latest hop."""
        return (_WARNINGS[self._direction],) if self._direction else ()

    def norms(self) -> tuple[Norms, ...]:
        """What a saved baseline must hold for the alarm to work in another run."""
        norm = self._norm or self._measured()
        return (Norms(self._context.effective, self._context.rate, {_NORM: norm}),) if norm else ()

    def restart_baseline(self) -> list[Notice]:
        """Measure a new baseline. That ends a standing alarm."""
        stood = self._direction
        self._learning, self._norm, self._values = True, None, []
        self._direction = self._pending = self._agreeing = 0
        text = "The eyes will be compared with the new baseline."
        return [Notice("eyes", text, "info")] if stood else []

    def update(self, hop: Hop, clock: BaselineClock) -> list[Notice]:
        """Take the probe's estimate out of any hop, and say if the alarm begins or ends there."""
        estimate = hop.estimates.pop(_PROBE, None)
        if estimate is None or estimate.value is None:
            return []
        if self._learning:
            if clock.is_up(hop.sample) and (norm := self._measured()):
                self._learning, self._norm, self._values = False, norm, []
            elif not clock.overlaps_pause(hop.sample - self._window, hop.sample):
                self._values.append(estimate.value)
        return self._judge(estimate.value - self._norm.mean) if self._norm else []

    def _measured(self) -> Norm | None:
        values = self._values
        if len(values) * self._hop < _LEAST_BASELINE:
            return None
        return Norm(fmean(values), max(pstdev(values), 1e-6), len(values))

    def _judge(self, change: float) -> list[Notice]:
        if self._direction:
            wanted = self._direction if self._direction * change >= _END else 0
        else:
            wanted = (change > _BEGIN) - (change < -_BEGIN)
        self._agreeing = self._agreeing + 1 if wanted == self._pending else 1
        self._pending = wanted
        if wanted == self._direction or self._agreeing * self._hop < _DWELL:
            return []
        self._direction = wanted
        if wanted:
            return [Notice("eyes", _WARNINGS[wanted])]
        return [Notice("eyes", "The eyes seem to be as during the baseline again.", "info")]


def _bound(model: Model, info: StreamInfo, settings: Settings) -> Estimator:
    own = model.settings(settings)
    return model.bind(Context(info, own), own)


def eyes_alarm(
    info: StreamInfo, settings: Settings, models: list[Model], saved: Baseline | None
) -> EyesAlarm | None:
    """The alarm, if a feature or a model is scored against a fixed baseline and the source fits.

    The simulator models no opening of the eyes, so every warning on its EEG would be false.
    """
    if settings.baseline_mode == "rolling" or not settings.eyes_alarm or info.simulated:
        return None
    try:
        features = Catalogue(Context(info, settings)).select(settings.features)
        features += [f for model in models for f in _bound(model, info, settings).features]
        if not any(feature.scored for feature in features):
            return None
        model = load_model(MODEL)
        _bound(model, info, settings)
    except UserError:  # If the fault lies with the run's own choices, the pipeline reports it.
        return None
    return EyesAlarm(model, info, settings, saved)
