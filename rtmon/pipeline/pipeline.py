"""The pipeline from samples to features and estimates, for live runs, export and training.

It has no sockets, files or wall clock. Its results depend on the samples alone: not on how they
are cut into chunks, nor on how fast they come.
"""

import os
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from rtmon.baseline_clock import BaselineClock
from rtmon.channels import canonical
from rtmon.errors import UserError, listing
from rtmon.estimators.base import Estimator, Model
from rtmon.estimators.loading import as_model, suited_to
from rtmon.features.registry import Catalogue
from rtmon.normalisation.baseline import Baseline
from rtmon.pipeline.baselines import predates_repair
from rtmon.pipeline.delays import estimator_delay, feature_delay
from rtmon.pipeline.hop import Hop, merged
from rtmon.pipeline.windows.base import Windower, WindowSpec
from rtmon.pipeline.windows.epochs import EpochWindower
from rtmon.pipeline.windows.ica import IcaWindower
from rtmon.pipeline.windows.sliding import SlidingWindower
from rtmon.pipeline.worker import Worker
from rtmon.preprocessing.contact import ContactGate
from rtmon.preprocessing.context import Context
from rtmon.settings import Settings
from rtmon.stream import Floats, Marker, Notice, StreamInfo


class ModelNeeds(NamedTuple):
    """What a model reads, and how often."""

    features: tuple[str, ...]
    electrodes: tuple[str, ...]
    hop: float


def _windower(spec: WindowSpec) -> Windower:
    make = EpochWindower if spec.settings.locked else SlidingWindower
    sources = spec.settings.sources
    return IcaWindower(spec, make) if sources and not sources.unmixing else make(spec)


class Pipeline:
    """The signal-processing pipeline. `push` samples in, and get a `Hop` for each window.

    ``info`` gives the stream's channels and rate, and ``settings`` what is computed. ``models``
    are names, files or loaded models. A saved ``baseline`` takes the place of the first seconds.

    Whole-window features are computed within `push`. With ``on_result`` they run on a worker
    thread instead, which calls ``on_result`` when `collect` may have something.
    """

    def __init__(
        self,
        info: StreamInfo,
        settings: Settings | None = None,
        *,
        models: Sequence[Model | str | os.PathLike[str]] = (),
        baseline: Baseline | None = None,
        on_result: Callable[[], None] | None = None,
    ) -> None:
        if not isinstance(info, StreamInfo) or not isinstance(settings, Settings | None):
            raise UserError(
                "A pipeline is made from a StreamInfo and Settings.",
                "Give recording.info or rtmon.StreamInfo(channels, rate), then rtmon.Settings().",
            )
        if not isinstance(baseline, Baseline | None):
            raise UserError("baseline is not a Baseline.", "Use rtmon.Baseline.load(path).")
        several = isinstance(models, list | tuple)
        given = list(map(as_model, models if several else cast(Any, [models])))
        loaded = [suited_to(model, baseline) for model in given]
        self._earlier = [a.name for a, b in zip(given, loaded, strict=True) if a is not b]
        self.info, self._gate = info, ContactGate(info)
        self._unrepaired = False

        def suiting_baseline(own: Settings) -> Settings:
            if baseline is None or not predates_repair(baseline, Context(info, own)):
                return own
            self._unrepaired = True
            return own.unrepaired()

        self.settings = settings = suiting_baseline(settings or Settings())
        self.clock = BaselineClock(round(settings.baseline * info.rate))
        """Times the baseline, in samples."""
        names = [model.name for model in loaded]
        if twice := {name for name in names if names.count(name) > 1}:
            raise UserError(f"Two models are called {twice.pop()}.", "Rename one of the files.")

        specs: list[WindowSpec] = []

        def spec_for(own: Settings) -> WindowSpec:
            context = Context(info, own)
            for spec in specs:
                if _key(spec.context, spec.settings) == _key(context, own):
                    return spec
            specs.append(WindowSpec(context, own, self.clock, on_result, quality=not specs))
            return specs[-1]

        spec_for(settings.plain())
        asked = spec_for(settings)
        self._context = asked.context
        asked.features.extend(Catalogue(asked.context).select(settings.features))
        self.names = tuple(feature.name for feature in asked.features)
        """The features that the settings select."""
        self._estimators: list[Estimator] = []
        for model in loaded:
            spec = spec_for(suiting_baseline(model.settings(settings)))
            self._estimators.append(model.bind(spec.context, spec.settings))
            spec.estimators.append(self._estimators[-1])
        self._specs = specs
        self._windowers = [_windower(spec) for spec in specs if spec.quality or spec.wanted]
        self._main, self._others = cast(SlidingWindower, self._windowers[0]), self._windowers[1:]
        self._adopted = baseline
        if baseline is not None:
            for windower in self._windowers:
                windower.adopt(baseline)

    def warm_up(self) -> None:
        """Load or compile every kernel now, so that no hop has to. Results are not affected."""
        for windower in self._windowers:
            windower.warm_up()
        for estimator in self._estimators:
            estimator.estimate(np.ones(len(estimator.features)), 0.0)
            estimator.reset()

    def push(
        self, samples: ArrayLike, markers: Sequence[Marker] = (), aux: Floats | None = None
    ) -> list[Hop]:
        """Take any number of samples, (samples, channels) in µV, with NaN for those lost.

        ``markers`` matter only to windows that are locked to them. ``aux`` is a chunk's, with
        the headset's own contact grades.
        """
        samples = np.asarray(samples)
        if samples.ndim != 2 or samples.shape[1] != len(self.info.channels):
            raise UserError(
                f"Expected samples of shape (n, {len(self.info.channels)}), not {samples.shape}.",
                "Pass one row a sample and one column a channel.",
            )
        if aux is not None and self._gate.columns and self.settings.reject and len(samples):
            samples = self._gate.gated(samples, aux)
        hops = self._main.push(samples, markers)
        if not self._others:
            return hops
        return merged(
            hops + [hop for other in self._others for hop in other.push(samples, markers)]
        )

    def collect(self) -> list[Hop]:
        """What the worker has finished since the last call."""
        return [hop for worker in self._workers() for hop in worker.collect()]

    @property
    def skipped(self) -> int:
        """Windows that the worker has skipped."""
        return sum(worker.skipped for worker in self._workers())

    @property
    def baseline_backlog(self) -> int:
        """Windows of the baseline that wait for the worker."""
        return sum(worker.kept for worker in self._workers())

    def _workers(self) -> list[Worker]:
        return [worker for windower in self._windowers for worker in windower.workers()]

    def close(self, timeout: float | None = None) -> None:
        """Let the worker finish, within ``timeout`` seconds. Not needed without ``on_result``."""
        began = time.monotonic()
        for windower in self._windowers:
            windower.close(timeout and max(0.0, timeout - (time.monotonic() - began)))

    def baseline(self) -> Baseline:
        """The fixed baseline as it stands, to save or to give to another pipeline."""
        return Baseline(tuple(filter(None, (windower.norms() for windower in self._windowers))))

    def restart_baseline(self) -> None:
        """Forget the baseline, and measure a new one from the next sample on."""
        self.clock.restart(self._main.extractor.received)
        for windower in self._windowers:
            windower.restart_baseline()
        for estimator in self._estimators:
            estimator.reset()

    def hold_baseline(self, held: bool = True) -> None:
        """Stop the baseline's time and its learning from the next sample on, or resume them."""
        self.clock.hold(held, self._main.extractor.received)

    def exclude(self, channel: str, excluded: bool = True) -> None:
        """Treat an electrode as dead from the next sample on, or with False, restore it."""
        names = [name.lower() for name in self.info.channels]
        if (name := canonical(channel).lower()) not in names:
            raise UserError(
                f"There is no channel called {channel}.",
                f"Name one of {listing(self.info.channels, 32)}.",
            )
        for windower in self._windowers:
            windower.exclude(names.index(name), excluded)

    def watch_cleaned(self, watcher: Callable[[int, Floats], None] | None) -> None:
        """Have `push` call ``watcher`` with each block as the features see it, or stop that.

        It gets the sample at the block's end, and (samples, channels) µV after filtering and
        repair, with NaN for what is left out.
        """
        self._main.extractor.watcher = watcher

    def baseline_progress(self) -> tuple[float, int]:
        """The seconds of baseline still to come, and the values that are waiting for it."""
        left, waiting = 0, 0
        for windower in self._windowers:
            samples, count = windower.baseline_progress()
            left, waiting = max(left, samples), waiting + count
        return left / self.info.rate, waiting

    @property
    def baseline_is_over(self) -> bool:
        """Whether its time is up. A value with too little clean EEG may still be waiting."""
        return self.clock.is_up(self._main.extractor.received) and not self.baseline_progress()[0]

    def bound(self, model: str) -> tuple[Estimator, WindowSpec]:
        """The estimator called ``model``, and how its windows are made."""
        return {e.name: (e, spec) for spec in self._specs for e in spec.estimators}[model]

    def inputs_of(self, model: str) -> ModelNeeds:
        estimator, spec = self.bound(model)
        names = tuple(feature.name for feature in estimator.features)
        return ModelNeeds(names, estimator.electrodes(spec.context), spec.settings.hop)

    def notices(self) -> list[Notice]:
        """What the operator should know before the first sample."""
        notices = self._context.notices() + [n for e in self._estimators for n in e.notices]
        for spec in self._specs:
            settings, context = spec.settings, spec.context
            first = settings.window + context.settle
            if (
                self._adopted is None
                and settings.baseline < first
                and any(f.scored for f in spec.wanted)
            ):
                text = (
                    f"The baseline of {settings.baseline:g} s ends before the first window of "
                    f"{settings.window:g} s does, and will take in what follows. "
                    "Lengthen --baseline."
                )
                notices.append(Notice("baseline", text))
        saved = self._adopted.norms if self._adopted else ()
        wanted = {feature.name for spec in self._specs for feature in spec.wanted}
        if lacking := [name for norms in saved for name in norms.unmeasured if name in wanted]:
            text = f"The saved baseline had too little clean EEG for {listing(lacking, 4)}."
            notices.append(Notice("baseline", f"{text} They stay null until it is restarted."))
        if self._earlier:
            text = (
                f"The saved baseline serves only an earlier version of {listing(self._earlier)}, "
                "which muscle and sweat can move. Measure a new baseline to have today's."
            )
            notices.append(Notice("baseline", text))
        if self._unrepaired:
            text = (
                "The saved baseline was measured without repair, so what uses it is not repaired."
            )
            notices.append(Notice("baseline", text))
        if any(spec.settings.locked for spec in self._specs):
            text = "Windows that are locked to markers give a result only after each marker."
            notices.append(Notice("model", text, "info"))
        return notices

    def describe(self) -> dict[str, Any]:
        """The bands as cut to the device, the models, and every delay in seconds."""
        delays: dict[str, float] = {}
        for spec in self._specs:
            delays |= {f.name: feature_delay(f, spec.context) for f in spec.features}
            for estimator in spec.estimators:
                name = f"estimate.{estimator.name}" if estimator.published else estimator.name
                delays[name] = estimator_delay(estimator, spec.context)
        return {
            "bands": self._context.bands,
            "band_delays": self._context.delays,
            "delays": delays,
            "models": {e.name: e.describe() for e in self._estimators if e.published},
        }


def _key(context: Context, settings: Settings) -> tuple[object, ...]:
    """What must be equal for two users of features to share a feature extractor."""
    return context.effective, settings.hop, settings.baseline_mode
