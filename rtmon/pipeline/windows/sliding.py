"""Sliding windows: one at every hop."""

from collections.abc import Sequence

from rtmon.normalisation.baseline import Baseline, Norms
from rtmon.pipeline import baselines
from rtmon.pipeline.extractor import FeatureExtractor, WindowJob
from rtmon.pipeline.hop import Hop, Readout
from rtmon.pipeline.windows.base import Windower, WindowSpec
from rtmon.pipeline.worker import Worker
from rtmon.stream import Floats, Marker


class SlidingWindower(Windower):
    """Sliding windows over the samples from the index ``origin`` on.

    A worker that falls behind skips to the newest window, but only once the baseline has had all
    of its own. So a baseline holds the same windows live and in replay.
    """

    def __init__(self, spec: WindowSpec, origin: int = 0) -> None:
        self.extractor = FeatureExtractor(
            spec.context, spec.settings, spec.wanted, origin, spec.clock
        )
        features, estimators = spec.features, spec.estimators
        self._worker: Worker[WindowJob, Hop] | None = None
        self._newest: WindowJob | None = None
        if self.extractor.slow.features and spec.on_result is not None:
            late = [e for e in estimators if any(f.family.slow for f in e.features)]
            self._read_late = Readout(self.extractor, [f for f in features if f.family.slow], late)
            self._worker = Worker(self._work, spec.on_result)
            features = [feature for feature in features if not feature.family.slow]
            estimators = [estimator for estimator in estimators if estimator not in late]
        self._read = Readout(self.extractor, features, estimators, quality=spec.quality)

    def push(self, samples: Floats, markers: Sequence[Marker]) -> list[Hop]:
        hops = []
        for frame, job in self.extractor.push(samples):
            if job and not self._worker:
                self.extractor.finish(job)
            if not self._read.is_empty:
                hops.append(self._read(frame))
            if job and self._worker:
                self._newest = job
                self._worker.submit(job, keep=self.extractor.baseline_needs(job))
        return hops

    def _work(self, job: WindowJob) -> Hop | None:
        if job is not self._newest and not self.extractor.baseline_needs(job):
            return None
        self.extractor.finish(job)
        restarted = job.group is not self.extractor.slow
        return None if restarted else self._read_late(job.frame)

    def absorb(self, samples: Floats) -> None:
        for _, job in self.extractor.push(samples):
            if job and self.extractor.baseline_needs(job):
                self.extractor.finish(job)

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

    def exclude(self, electrode: int, excluded: bool) -> None:
        self.extractor.excluded[electrode] = excluded

    def baseline_progress(self) -> tuple[int, int]:
        extractor = self.extractor
        waiting = extractor.fast.baseline.waiting + extractor.slow.baseline.waiting
        return round(extractor.clock.left(extractor.received)) if waiting else 0, waiting
