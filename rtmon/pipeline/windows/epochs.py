"""Epochs: one window after each marker."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtmon.errors import UserError
from rtmon.normalisation.baseline import Baseline, Norms
from rtmon.normalisation.zscores import FixedBaseline
from rtmon.pipeline.extractor import FeatureExtractor
from rtmon.pipeline.hop import Hop, Readout
from rtmon.pipeline.windows.base import Windower, WindowSpec
from rtmon.pipeline.windows.sliding import SlidingWindower
from rtmon.pipeline.worker import Worker
from rtmon.preprocessing.calibration import Calibration
from rtmon.preprocessing.grid import Grid
from rtmon.ring import write_around
from rtmon.settings import Settings
from rtmon.stream import Floats, Marker

_RUN_UP = 2.0  # seconds of samples before a window, beyond what the filters need to settle
_LATEST = 30.0  # seconds by which a marker may come after its window has ended
_BACKLOG = 64  # windows that may wait for the worker


@dataclass(frozen=True)
class _Epoch:
    samples: Floats
    end: int
    marker: str
    baselines: list[FixedBaseline]
    calibration: tuple[Calibration, ...]
    excluded: Floats


class EpochWindower(Windower):
    """Marker-locked windows. Each gets a feature extractor whose last hop ends with the window.

    z-scores are taken against the sliding windows of the baseline.
    """

    def __init__(self, spec: WindowSpec, origin: int = 0) -> None:
        context, settings = spec.context, spec.settings
        assert settings.locked is not None
        self._spec, self._lock = spec, settings.locked
        scored = [feature for feature in spec.wanted if feature.scored]
        if scored and settings.baseline_mode == "rolling":
            raise UserError(
                "Windows locked to markers cannot have a rolling baseline.", "Use a fixed one."
            )
        self._resting_spec = replace(spec, features=scored, estimators=[])
        self._resting = SlidingWindower(self._resting_spec, origin)

        self._settings = Settings().under(settings, hop=settings.window)
        grid = Grid(context.rate, hop=settings.window, window=settings.window)
        steps = grid.steps * (1 + math.ceil((context.settle + _RUN_UP) / settings.window))
        self._length = grid.end(steps)
        self._offset = round(self._lock.start * context.rate) + self._length - grid.start(steps)
        self._read = Readout(self._extractor(), spec.features, spec.estimators)

        capacity = self._length + round(_LATEST * context.rate) + max(0, -self._offset)
        self._raw = np.full((capacity, len(context.electrodes)), np.nan)
        self._received = origin
        self._pending: list[tuple[int, str]] = []
        self._worker: Worker[_Epoch, Hop] | None = None
        if spec.on_result is not None:
            self._worker = Worker(self._analyse, spec.on_result, backlog=_BACKLOG)

    def push(self, samples: Floats, markers: Sequence[Marker]) -> list[Hop]:
        wanted, hops = self._lock.markers, []
        if due := [m for m in markers if not wanted or m.text in wanted]:
            self._pending += [(max(0, m.sample + self._offset), m.text) for m in due]
            self._pending.sort(key=lambda pending: pending[0])
        while self._pending and self._pending[0][0] <= self._received + len(samples):
            end, text = self._pending.pop(0)
            count = max(0, end - self._received)
            self._keep(samples[:count], absorbing=False)
            samples = samples[count:]
            if self._worker:
                self._worker.submit(self._epoch(end, text))
            else:
                hops.append(self._analyse(self._epoch(end, text)))
        self._keep(samples, absorbing=False)
        return hops

    def absorb(self, samples: Floats) -> None:
        self._keep(samples, absorbing=True)

    def _keep(self, samples: Floats, *, absorbing: bool) -> None:
        repairer = self._resting.extractor.repairer
        if absorbing:
            self._resting.absorb(samples)
        elif self._resting.baseline_progress()[1] or (repairer and repairer.calibrating):
            self._resting.push(samples, ())
            for worker in self._resting.workers():
                worker.collect()
        self._received += len(samples)
        kept = samples[-len(self._raw) :]
        write_around(self._raw, self._received - len(kept), kept)

    def _epoch(self, end: int, marker: str) -> _Epoch:
        rows = np.arange(end - self._length, end)
        samples = self._raw[rows % len(self._raw)]
        samples[rows < self._received - len(self._raw)] = np.nan
        resting = self._resting.extractor
        baselines = [group.baseline for group in (resting.fast, resting.slow)]
        held = [baseline.held() for baseline in baselines if isinstance(baseline, FixedBaseline)]
        calibration = resting.repairer.calibration() if resting.repairer else ()
        return _Epoch(samples, end, marker, held, calibration, resting.excluded.copy())

    def _extractor(self) -> FeatureExtractor:
        return FeatureExtractor(self._spec.context, self._settings, self._spec.wanted)

    def _analyse(self, epoch: _Epoch) -> Hop:
        extractor = self._extractor()
        for group, baseline in zip((extractor.fast, extractor.slow), epoch.baselines, strict=False):
            group.baseline = baseline
        extractor.excluded[:] = epoch.excluded
        if extractor.repairer:
            extractor.repairer.adopt(epoch.calibration)
        *_, (frame, job) = extractor.push(epoch.samples)
        if job:
            extractor.finish(job)
        frame.start, frame.end = frame.start + epoch.end - frame.end, epoch.end
        hop = self._read(frame)
        hop.marker = epoch.marker
        return hop

    def take_over(self, previous: Windower) -> None:
        assert isinstance(previous, EpochWindower)
        self._pending = previous._pending

    def warm_up(self) -> None:
        self._extractor().warm_up()

    def workers(self) -> list[Worker]:
        return [self._worker] if self._worker else []

    def close(self, timeout: float | None) -> None:
        super().close(timeout)
        self._resting.close(timeout)

    def norms(self) -> Norms | None:
        return self._resting.norms()

    def adopt(self, baseline: Baseline) -> None:
        self._resting.adopt(baseline)

    def restart_baseline(self) -> None:
        previous, self._resting = self._resting, SlidingWindower(self._resting_spec, self._received)
        previous.close(0.0)
        self._resting.extractor.excluded[:] = previous.extractor.excluded

    def exclude(self, electrode: int, excluded: bool) -> None:
        self._resting.exclude(electrode, excluded)

    def baseline_progress(self) -> tuple[int, int]:
        return self._resting.baseline_progress()
