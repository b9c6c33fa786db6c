"""Feature extraction: samples to feature values, with one preprocessing and one hop."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from rtmon.baseline_clock import BaselineClock
from rtmon.features import plugins
from rtmon.features.base import Feature, PerHop, WholeWindow
from rtmon.features.frame import Frame
from rtmon.features.spectral.envelope import DELAY, is_envelope
from rtmon.kernels.quality import USABLE
from rtmon.kernels.repair import KEPT
from rtmon.kernels.simd import aligned_zeros
from rtmon.pipeline.feature_group import FeatureGroup
from rtmon.preprocessing.cleaner import Cleaned, Cleaner
from rtmon.preprocessing.context import Context
from rtmon.preprocessing.envelope_filters import EnvelopeFilters
from rtmon.preprocessing.filterbank import FilterBank
from rtmon.preprocessing.grid import Grid
from rtmon.preprocessing.repair import Repairer
from rtmon.preprocessing.unmixer import Unmixer
from rtmon.preprocessing.window import CleanBlock, join_blocks, untile
from rtmon.settings import Settings
from rtmon.stream import Floats

_ANY_AMPLITUDE = 1e6  # µV


class WindowJob(NamedTuple):
    """All that is needed to compute a frame's whole-window values, on any thread at any time."""

    frame: Frame
    blocks: tuple[CleanBlock, ...]
    group: FeatureGroup
    number: int | None
    """Counts the windows since the baseline began; 0 for an earlier one, and None in a pause."""


class FeatureExtractor:
    """Computes the ``wanted`` features of the samples from the index ``origin`` on.

    It cleans, filters and sums in blocks that are fixed by their sample indices, so the way in
    which the samples are cut into chunks cannot change a result.
    """

    def __init__(
        self,
        context: Context,
        settings: Settings,
        wanted: Sequence[Feature],
        origin: int = 0,
        clock: BaselineClock | None = None,
    ) -> None:
        self.context, self.settings = context, settings
        self.clock = clock = clock or BaselineClock(round(settings.baseline * context.rate), origin)
        self._grid = grid = Grid(context.rate, hop=settings.hop, window=settings.window)
        self._step, self._in_first_part = grid.step_at(origin), grid.split
        self._start = self.received = grid.end(self._step - 1)
        self._end = grid.cut(self._step) if grid.split else grid.end(self._step)

        cleaner = Cleaner(context, grid, self._start)
        self.excluded, self.repairer = cleaner.excluded, None
        if context.preprocessing.repair:
            self.repairer = Repairer(context, grid, cleaner, clock)
        self._cleaner: Cleaned = self.repairer or cleaner
        if settings.sources:
            self._cleaner = Unmixer(context, self._cleaner)
        self._raw = aligned_zeros(grid.rows, cleaner.used.size)
        self._inbox = self._raw[:, : len(context.electrodes)]

        self.fast = FeatureGroup([f for f in wanted if not f.family.slow], 0, context, settings)
        slow = [feature for feature in wanted if feature.family.slow]
        self.slow = FeatureGroup(slow, len(self.fast.features), context, settings)
        self.features = self.fast.features + self.slow.features
        self.places = {feature: i for i, feature in enumerate(self.features)}
        self._blank = np.full(len(self.features), np.nan)

        needs = {
            (band, channel)
            for computer, features, _ in self.fast.parts
            for feature in features
            for band in computer.bands(feature, context)
            for channel in feature.channels
        }
        self._filterbank = FilterBank(context, grid, self._cleaner, needs)
        self.envelope_filters = self._make_envelope_filters(origin)
        self._filterbank.envelope_filters = self.envelope_filters
        self._per_hop: list[tuple[PerHop, slice]] = [
            (computer(features, self._filterbank), part)
            for computer, features, part in self.fast.parts
        ]
        self._whole: list[tuple[WholeWindow, slice]] = [
            (computer(features, context), part) for computer, features, part in self.slow.parts
        ]
        summing = [each for each, _ in self._per_hop if type(each).update is not PerHop.update]
        self._updates = [self._filterbank.update] + [each.update for each in summing]
        if self.envelope_filters:
            self._updates.append(self.envelope_filters.update)
        self._blocks: deque[CleanBlock] = deque(maxlen=grid.blocks)
        if slow:
            self._updates.append(lambda n: self._blocks.append(CleanBlock.of(self._cleaner, n)))

        self.watcher: Callable[[int, Floats], None] | None = None
        self._windows = 0
        # An extractor that starts within a step misses the beginning of it.
        next(self.push(np.full((origin - self._start, len(context.electrodes)), np.nan)), None)

    def _make_envelope_filters(self, origin: int) -> EnvelopeFilters | None:
        needs = {(f.qualifier, c) for f in self.features if is_envelope(f) for c in f.channels}
        if not needs:
            return None
        envelope_filters = EnvelopeFilters(
            self.context,
            self._cleaner,
            needs,
            delay=DELAY.of(self.context),
            clock=self.clock,
            origin=self._start,
        )
        envelope_filters.begin(origin)
        return envelope_filters

    def restart_baseline(self) -> None:
        """Learn anew. Call once the clock has been restarted."""
        self._windows = 0
        self.fast, self.slow = self.fast.restarted(), self.slow.restarted()
        if self.repairer:
            self.repairer.restart()
        if self.envelope_filters:
            self.envelope_filters.begin(self.received)

    def warm_up(self) -> None:
        """Load the kernels, by running a copy with one feature of each kind on some noise."""
        context = self.context
        brief = replace(self.settings, window=min(self.settings.window, 4.0), baseline=0.0)
        brief = replace(brief, hop=brief.window, reject=brief.reject and _ANY_AMPLITUDE)
        own = [f for f in reversed(self.features) if not isinstance(f.family, plugins.PluginFamily)]
        kinds = {(f.family, f.qualifier, f.scored, f.fold): f for f in own}
        trial = FeatureExtractor(Context(context.info, brief), brief, list(kinds.values()))
        count = round((context.settle + 2 * brief.window + 1) * context.rate)
        noise = np.random.default_rng(0).normal(0, 10, (count, len(context.electrodes)))
        *_, (_, job) = trial.push(noise)
        if job:
            trial.finish(job)

    def push(self, samples: Floats) -> Iterator[tuple[Frame, WindowJob | None]]:
        """Take (samples, channels) µV. Yield each hop's frame, and any job that completes it."""
        grid, done, total = self._grid, 0, len(samples)
        while True:
            start, end, step = self._start, self._end, self._step
            at, n = self.received - start, end - start
            if total - done < n - at:
                self._inbox[at : at + total - done] = samples[done:]
                self.received += total - done
                return
            self._inbox[at:n] = samples[done : done + n - at]
            done += n - at
            self.received = self._start = end
            self._cleaner.clean(self._raw, start, end)
            for update in self._updates:
                update(n)
            if self.watcher and n:
                self.watcher(end, self._cleaned_rows(n))
            if self._in_first_part:
                self._in_first_part, self._end = False, grid.end(step)
                continue
            self._step, self._in_first_part = step + 1, grid.split
            self._end = grid.cut(step + 1) if grid.split else grid.end(step + 1)
            if step % grid.steps == 0:
                yield self._read(grid.start(step), end)
            if done == total and self.received < self._end:
                return

    def _cleaned_rows(self, n: int) -> Floats:
        cleaner, count = self._cleaner, len(self.context.channels)
        kept = (cleaner.passed * cleaner.marks[KEPT])[:count]
        return np.where(kept, untile(cleaner.signal[:, :n], count).T, np.nan)

    def baseline_needs(self, job: WindowJob) -> bool:
        """Whether the present baseline would be another if ``job`` were skipped."""
        time_is_up = job.frame.after_baseline
        return job.group is self.slow and job.group.needs(job.number, time_is_up=time_is_up)

    def finish(self, job: WindowJob) -> None:
        """Fill in the whole-window values of a job's frame. Jobs must come in order."""
        frame = job.frame
        frame.notes = {}
        if frame.states.min() <= USABLE:
            window = join_blocks(job.blocks, frame.states)
            for computer, part in self._whole:
                out = frame.values[part]
                for i, note in (computer.compute(window, out) or {}).items():
                    frame.notes[self.features[part.start + i].name] = note
                out[np.isinf(out)] = np.nan
                if frame.states.max() > USABLE:
                    out[[not window.usable(f.channels) for f in self.features[part]]] = np.nan
        job.group.score(
            frame.values, job.number, time_is_up=frame.after_baseline, provisional=False
        )

    def _read(self, start: int, end: int) -> tuple[Frame, WindowJob | None]:
        states = self._cleaner.judge(self._filterbank.counts, start, end)
        values = self._blank.copy()
        for computer, part in self._per_hop:
            computer.read(states, values[part])
        after = self.clock.is_up(end)
        channels, repaired = self.context.channels, self._cleaner.shares
        frame = Frame(
            self.features, self.places, channels, start, end, states, repaired, values, after
        )
        # A window that began before a restarted baseline holds what the restart was to be rid of.
        paused = self.clock.overlaps_pause(start, end)
        self._windows += start >= self.clock.start and not paused
        number = None if paused else self._windows
        provisional = self.envelope_filters is not None and self.envelope_filters.provisional
        self.fast.score(values, number, time_is_up=after, provisional=provisional)
        if not self._whole:
            return frame, None
        return frame, WindowJob(frame, tuple(self._blocks), self.slow, number)
