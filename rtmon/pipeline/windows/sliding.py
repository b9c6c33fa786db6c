"""A window at every hop."""

from collections.abc import Sequence

from rtmon.features.frame import Frame
from rtmon.normalisation.baseline import Baseline, Norms
from rtmon.pipeline import baselines
from rtmon.pipeline.extractor import FeatureExtractor
from rtmon.pipeline.hop import Hop, Readout
from rtmon.pipeline.windows.base import Windower, WindowSpec
from rtmon.pipeline.worker import Worker
from rtmon.stream import Floats, Marker


class SlidingWindower(Windower):
    """``origin`` is the index of the first sample that it will be given."""

    def __init__(self, spec: WindowSpec, origin: int = 0) -> None:
        self.extractor = extractor = FeatureExtractor(
            spec.context, spec.settings, spec.wanted, origin
        )
        features, estimators = spec.features, spec.estimators
        self._worker: Worker[Frame, Hop] | None = None
        self._finish_inline = bool(extractor.slow.features) and spec.on_result is None
        if extractor.slow.features and spec.on_result is not None:
            late = [e for e in estimators if any(f.family.slow for f in e.features)]
            read = Readout(extractor, [f for f in features if f.family.slow], late)
            self._worker = Worker(
                lambda frame: read(frame) if extractor.finish(frame) else None, spec.on_result
            )
            features = [feature for feature in features if not feature.family.slow]
            estimators = [estimator for estimator in estimators if estimator not in late]
        self._read = Readout(extractor, features, estimators, quality=spec.quality)

    def push(self, samples: Floats, markers: Sequence[Marker]) -> list[Hop]:
        hops = []
        for frame in self.extractor.push(samples):
            if self._finish_inline:
                self.extractor.finish(frame)
            if not self._read.is_empty:
                hops.append(self._read(frame))
            if self._worker:
                self._worker.submit(frame)
        return hops

    def absorb(self, samples: Floats) -> None:
        for frame in self.extractor.push(samples):
            if self.extractor.slow.scored and not frame.after_baseline:
                self.extractor.finish(frame)

    def warm_up(self) -> None:
        self.extractor.warm_up()

    def workers(self) -> list[Worker]:
        return [self._worker] if self._worker else []

    def norms(self) -> Norms | None:
        return baselines.gather(self.extractor)

    def adopt(self, baseline: Baseline) -> None:
        baselines.apply(baseline, self.extractor)

    def restart_baseline(self) -> None:
        self.extractor.restart_baseline()

    def baseline_progress(self) -> tuple[int, int]:
        extractor = self.extractor
        waiting = extractor.fast.baseline.waiting + extractor.slow.baseline.waiting
        return max(0, extractor.baseline_end - extractor.received) if waiting else 0, waiting
