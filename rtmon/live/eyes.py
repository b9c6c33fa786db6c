"""The eye-state alarm: it stands while the eyes seem not to be as in the baseline."""

from collections.abc import Sequence
from statistics import fmean, pstdev

from rtmon.baseline_clock import BaselineClock
from rtmon.errors import UserError
from rtmon.estimators.base import Estimator, Model
from rtmon.estimators.loading import load_model, suited_to
from rtmon.features.registry import Catalogue
from rtmon.live.probes import Debounce, Unpublished
from rtmon.normalisation.baseline import Baseline, Norms
from rtmon.normalisation.zscores import Norm
from rtmon.pipeline import Hop
from rtmon.preprocessing.context import Context
from rtmon.settings import Settings
from rtmon.stream import Notice, StreamInfo

MODEL = "eyes-closed"
LIMIT = 0.4
"""The distance from the baseline's mean probability that raises the alarm. Half of it ends it."""
_EARLIER_LIMIT = 0.5  # for the model that an old saved baseline needs

_NORM = f"estimate.{MODEL}"
_SETTLING = 0.5  # the share of the baseline that its mean leaves out
_DWELL = 5.0  # seconds of estimates that must agree
_LEAST_BASELINE = 10.0  # seconds of estimates; a baseline with fewer extends itself
_WARNINGS = {
    -1: "The eyes seem to have opened since the baseline. That lowers alpha, and can look like "
    "depth. If they are to stay open, restart the baseline.",
    1: "The eyes seem to have closed since the baseline. That raises alpha, and shifts the scores. "
    "If they are to stay closed, restart the baseline.",
}


class EyesAlarm:
    """Compares the probability of closed eyes with its mean over the baseline, with hysteresis.

    The pipeline must have `probe` among its models. A ``saved`` baseline that lacks that mean
    leaves the alarm silent until the baseline is restarted.
    """

    def __init__(
        self,
        model: Model,
        info: StreamInfo,
        settings: Settings,
        saved: Baseline | None = None,
        limit: float = LIMIT,
    ) -> None:
        self.probe, self._limit = Unpublished(model), limit
        own = model.settings(settings)
        self._context, self._hop, self._window = Context(info, own), own.hop, own.window * info.rate
        self._learning = saved is None
        stored = (norms.features.get(_NORM) for norms in (saved.norms if saved else ()))
        self._norm = next(filter(None, stored), None)
        self._values: list[float] = []
        self._direction = Debounce(_DWELL / own.hop)
        """1 while the alarm says closed, -1 while it says open, and otherwise 0."""

    @property
    def standing(self) -> tuple[str, ...]:
        """The warning, if it holds at the latest hop."""
        return (_WARNINGS[self._direction.state],) if self._direction.state else ()

    def norms(self) -> tuple[Norms, ...]:
        """What a saved baseline must hold for the alarm to work in another run."""
        norm = self._norm or self._measured()
        return (Norms(self._context.effective, self._context.rate, {_NORM: norm}),) if norm else ()

    def restart_baseline(self) -> list[Notice]:
        """Measure a new baseline. That ends a standing alarm."""
        self._learning, self._norm, self._values = True, None, []
        return self._withdraw("The eyes will be compared with the new baseline.")

    def update(self, hop: Hop, clock: BaselineClock, *, muted: bool = False) -> list[Notice]:
        """Take the probe's estimate out of any hop, and say if the alarm begins or ends there."""
        estimate = hop.estimates.pop(self.probe.name, None)
        value = estimate.value if estimate else None
        if self._learning and value is not None:
            settled = clock.left(hop.sample) <= (1 - _SETTLING) * clock.length
            if clock.is_up(hop.sample) and (norm := self._measured()):
                self._learning, self._norm, self._values = False, norm, []
            elif settled and not clock.overlaps_pause(hop.sample - self._window, hop.sample):
                self._values.append(value)
        if muted:
            return self._withdraw("The eyes are not watched for now.")
        return self._judge(value - self._norm.mean) if self._norm and value is not None else []

    def _withdraw(self, text: str) -> list[Notice]:
        stood = self._direction.state
        self._direction.reset()
        return [Notice("eyes", text, "info")] if stood else []

    def _measured(self) -> Norm | None:
        values = self._values
        if len(values) * self._hop < _LEAST_BASELINE:
            return None
        return Norm(fmean(values), max(pstdev(values), 1e-6), len(values))

    def _judge(self, change: float) -> list[Notice]:
        if state := self._direction.state:
            wanted = state if state * change >= self._limit / 2 else 0
        else:
            wanted = (change > self._limit) - (change < -self._limit)
        if not self._direction.vote(wanted):
            return []
        if wanted:
            return [Notice("eyes", _WARNINGS[wanted])]
        return [Notice("eyes", "The eyes seem to be as during the baseline again.", "info")]


def _bound(model: Model, info: StreamInfo, settings: Settings) -> Estimator:
    own = model.settings(settings)
    return model.bind(Context(info, own), own)


def eyes_alarm(
    info: StreamInfo, settings: Settings, models: Sequence[Model], saved: Baseline | None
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
        model = suited_to(newest := load_model(MODEL), saved, _NORM)
        _bound(model, info, settings)
    except UserError:  # If the fault lies with the run's own choices, the pipeline reports it.
        return None
    return EyesAlarm(model, info, settings, saved, LIMIT if model is newest else _EARLIER_LIMIT)
