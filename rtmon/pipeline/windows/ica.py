"""Windows of ICA sources, which are fitted on the baseline and then held fixed."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from msgspec import structs

from rtmon.baseline_clock import BaselineClock
from rtmon.errors import UserError
from rtmon.normalisation.baseline import Baseline, Norms
from rtmon.pipeline.hop import Hop
from rtmon.pipeline.windows.base import Windower, WindowSpec
from rtmon.pipeline.worker import Worker
from rtmon.preprocessing import ica
from rtmon.preprocessing.context import Context
from rtmon.settings import Sources
from rtmon.stream import Floats, Marker


@dataclass
class _Fit:
    samples: Floats
    origin: int
    since: deque[tuple[Floats, bool]] = field(default_factory=deque)
    """The samples that go on coming while the fit runs, and whether a pause held each part."""
    done: bool = False
    found: tuple[Context, Windower] | None = None
    """None if the baseline was not clean enough."""

    def catch_up(self, windower: Windower) -> None:
        while self.since:
            windower.absorb(self.since.popleft()[0])


class IcaWindower(Windower):
    """Fits ICA on the baseline, and then windows the sources.

    Until the fit is done, hops are null and the samples are kept. The windower of the sources then
    gets those samples, so its results do not depend on how long the fit took. A baseline with too
    little clean EEG starts again.
    """

    def __init__(self, spec: WindowSpec, make: Callable[[WindowSpec, int], Windower]) -> None:
        if spec.settings.baseline < ica.SHORTEST:
            raise UserError(
                f"Sources cannot be fitted on a baseline of {spec.settings.baseline:g} s.",
                f"Give --baseline at least {ica.SHORTEST:g} s; a minute or more is better.",
            )
        self._spec, self._make = spec, make
        self._span = round(spec.clock.length)
        self._fitter = Worker(self._fit, spec.on_result) if spec.on_result else None
        self._received = 0
        self._excluded = np.zeros(len(spec.context.electrodes), np.bool_)
        self._begin()

    def _begin(self) -> None:
        self._inner = self._make(replace(self._spec, on_result=None), self._received)
        self._fitted: Context | None = None
        self._fitting: _Fit | None = None
        self._kept: list[Floats] = []
        self._origin = self._received

    def _build(
        self, sources: Sources, origin: int, clock: BaselineClock
    ) -> tuple[Context, Windower]:
        settings = structs.replace(self._spec.settings, sources=sources)
        context = Context(self._spec.context.info, settings)
        spec = replace(self._spec, context=context, settings=settings, clock=clock)
        return context, self._make(spec, origin)

    def _fit(self, fit: _Fit) -> _Fit:
        if (sources := ica.fit_sources(self._spec.context, fit.samples)) is not None:
            fit.found = self._build(sources, fit.origin, self._spec.clock.unbroken_from(fit.origin))
            fit.found[1].absorb(fit.samples)
            fit.catch_up(fit.found[1])
        fit.done = True
        return fit

    def _advance(self) -> None:
        """Start a fit that is due, and put one that has ended into force."""
        if self._fitting is None and self._received >= self._origin + self._span:
            kept, self._kept = np.concatenate(self._kept), []
            since = deque([(kept[self._span :], False)])
            self._fitting = _Fit(kept[: self._span], self._origin, since)
            (self._fitter.submit if self._fitter else self._fit)(self._fitting)
        if self._fitter:
            self._fitter.collect()
        if (fit := self._fitting) is None or not fit.done:
            return
        self._fitting = None
        if fit.found is None:
            self._kept, self._origin = [], fit.origin + self._span
            for samples, held in fit.since:
                self._keep(samples, held)
            return
        self._fitted, windower = fit.found
        fit.catch_up(windower)
        previous, self._inner = self._inner, windower
        self._take_over(previous)

    def push(self, samples: Floats, markers: Sequence[Marker]) -> list[Hop]:
        hops: list[Hop] = []
        while self._fitted is None:
            due = len(samples) if self._fitting else self._origin + self._span - self._received
            part, samples = samples[: max(0, due)], samples[max(0, due) :]
            hops += self._inner.push(part, markers)
            kept = np.where(self._excluded, np.nan, part.astype(np.float64))
            if self._fitting:
                self._fitting.since.append((kept, self._spec.clock.held))
            else:
                self._keep(kept, self._spec.clock.held)
            self._received, markers = self._received + len(part), ()
            self._advance()
            if not len(samples):
                return hops
        self._received += len(samples)
        return hops + self._inner.push(samples, markers)

    def _keep(self, samples: Floats, held: bool) -> None:
        """Add to the baseline. A pause is cut out of it, and one NaN row marks the cut."""
        if not len(samples):
            return
        if not held:
            self._kept.append(samples)
            return
        self._origin += len(samples)
        if self._kept:
            self._kept[-1][-1] = np.nan

    def absorb(self, samples: Floats) -> None:
        self.push(samples, ())

    def warm_up(self) -> None:
        self._build(ica.warm_up(self._spec.context), 0, self._spec.clock)[1].warm_up()

    def workers(self) -> list[Worker]:
        return self._inner.workers()

    def close(self, timeout: float | None) -> None:
        if self._fitter:
            self._fitter.close(0.0)
        self._inner.close(timeout)

    def norms(self) -> Norms | None:
        if self._fitted is None:
            return None
        return self._inner.norms() or Norms(self._fitted.effective, self._fitted.rate, {})

    def adopt(self, baseline: Baseline) -> None:
        for norms in baseline.norms:
            saved = norms.preprocessing
            if saved.sources and saved.unfitted() == self._spec.context.effective:
                self._fitted, self._inner = self._build(saved.sources, 0, self._spec.clock)
                self._inner.adopt(baseline)
                return
        raise UserError(
            "The saved baseline holds no sources that were fitted with these settings.",
            "Use the settings and models that it was saved with, or measure a new one.",
        )

    def restart_baseline(self) -> None:
        previous = self._inner
        previous.close(0.0)
        self._begin()
        self._take_over(previous)

    def exclude(self, electrode: int, excluded: bool) -> None:
        self._excluded[electrode] = excluded
        self._inner.exclude(electrode, excluded)

    def _take_over(self, previous: Windower) -> None:
        self._inner.take_over(previous)
        for electrode in np.flatnonzero(self._excluded).tolist():
            self._inner.exclude(electrode, True)

    def baseline_progress(self) -> tuple[int, int]:
        if self._fitted is not None:
            return self._inner.baseline_progress()
        return max(0, self._origin + self._span - self._received), len(self._spec.wanted)
