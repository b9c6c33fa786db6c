"""Artefact repair: causal subspace reconstruction, calibrated on the person's baseline."""

import math
from collections.abc import Sequence

import numpy as np

from rtmon.baseline_clock import BaselineClock
from rtmon.kernels import Flags, Ints, quality, repair, subspace
from rtmon.kernels.simd import LANES, aligned_zeros, tiles_for
from rtmon.preprocessing import filters
from rtmon.preprocessing.calibration import Calibration, repair_model, robust_covariances
from rtmon.preprocessing.cleaner import JUDGED_TO, Cleaner
from rtmon.preprocessing.context import Context
from rtmon.preprocessing.grid import Grid
from rtmon.preprocessing.sliding_sum import SlidingSum
from rtmon.stream import Floats

_GROUP = 32  # the most channels that are repaired together
_SEGMENT = 0.25  # seconds on which an artefact is detected
_SPLIT = 4.5  # Hz between the slow waves and the rest
_EMPHASIS = (0.8, 2.0)  # Hz; the corners of the shelf that lowers slow waves before repair
_DRIFT, _DRIFT_Q = 0.65, 1.0  # a wide notch, in Hz, that keeps sweat out of the detection
_RHYTHMS = (6.0, 14.0)  # Hz that detection does not look at
_FAST = 22.0  # Hz
_NEGLIGIBLE = 0.1  # of a channel's usual size; a smaller change is not made
_COVERAGE = 0.5  # the share of a window that must be clean or repaired
_STRAINED = 0.7  # the share of the time for which a channel without contact is replaced or huge
_FIRST, _SHORTEST, _LONGEST = 2.0, 8.0, 60.0  # seconds of calibration
_MARGIN = 0.25  # seconds; the last calibration is this early, so that a saved baseline holds it


def _rules(rate: float, reject: float) -> Floats:
    """The ``rules`` of `kernels.repair`."""
    rules = np.zeros(repair.RULES)
    rules[repair.PEAK] = reject  # µV that a repaired sample must stay within
    rules[repair.MOST_LOSS] = 0.6  # a channel that loses more of its clean variance is left out
    rules[repair.DECAY] = math.exp(-1 / (0.04 * rate))  # a step between blocks fades in 0.04 s
    rules[repair.LEAST_OWN] = 0.35  # with less weight in its own estimate, a channel is replaced
    rules[repair.HUGE :] = np.square(reject * np.array([0.17, 0.25, 1.2]))  # µV² in each copy
    rules[repair.STRAIN_TIME] = 2.5 * rate
    rules[[repair.STRAINED, repair.RECOVERED]] = _STRAINED, 0.55
    return rules


def _sections(rate: float) -> Floats:
    """The ``sos`` of `kernels.repair`."""
    through = [[1.0, 0.0, 0.0, 0.0, 0.0]] * 2
    low_pass = filters.lowpass(JUDGED_TO, rate) if rate > 2.5 * JUDGED_TO else through
    split = filters.highpass(min(_SPLIT, 0.1 * rate), rate)
    fast = [filters.highpass(min(_FAST, 0.35 * rate), rate)] * 2
    stop = filters.bandstop((min(_RHYTHMS[0], 0.15 * rate), min(_RHYTHMS[1], 0.3 * rate)), rate)
    emphasis, undrifted = filters.shelf(*_EMPHASIS, rate), filters.notch(_DRIFT, rate, _DRIFT_Q)
    return np.array([emphasis, split, *low_pass, split, *fast, *stop, split, undrifted])


class _Group:
    """The repair of the channels ``members``, on segments of ``span`` and blocks of ``rows``."""

    def __init__(self, members: Ints, rate: float, reject: float, *, span: int, rows: int) -> None:
        size, lanes = members.size, tiles_for(members.size) * LANES
        self.members, self._reject = members, reject
        self._sos, self._rules = _sections(rate), _rules(rate, reject)
        self.state = aligned_zeros(len(self._sos), 2, lanes)
        self._stages = aligned_zeros(repair.STAGES, rows, lanes)
        self._recent, self._at = aligned_zeros(subspace.COPIES, span, lanes), 0
        self.power = np.zeros((subspace.COPIES, size, size))
        """The latest segment's covariances."""
        self._memory = np.zeros((repair.MEMORY, size))
        self._patterns, self._broadband = np.zeros((size, size)), np.zeros(size)
        self._mixing, self._loss = np.zeros((2, size, size)), np.zeros((2, size))
        self._padded = aligned_zeros(lanes, lanes)
        self._work = np.zeros((subspace.WORK, size, size))
        self._vectors = np.zeros((subspace.DETECTORS + 2, size))
        self.segments: list[Floats] = []
        self.use(np.zeros((subspace.COPIES + 1, size, size)))

    def use(self, covariances: Floats) -> None:
        self.covariances, self._model = covariances, repair_model(covariances, self._reject)
        usual = np.sqrt(np.diag(covariances[subspace.BROAD]).clip(1.0))
        self._memory[repair.NEGLIGIBLE] = _NEGLIGIBLE * usual

    def repair(self, signal: Floats, n: int, passed: Floats, marks: Floats, out: Floats) -> None:
        """Repair this group's part of ``n`` samples of the tiled ``signal``."""
        members, stages, recent, power = self.members, self._stages, self._recent, self.power
        model, work, vectors = self._model, self._work, self._vectors
        patterns, broadband = self._patterns, self._broadband
        mixing, loss, rules, memory = self._mixing, self._loss, self._rules, self._memory
        missing = repair.filter_copies(
            signal, n, passed, members, self._sos, self.state, stages, recent, self._at, patterns
        )
        self._at = (self._at + n) % recent.shape[1]
        subspace.covariances(recent, self._at, self._padded, power)
        count = subspace.find_artefacts(power, model, work, vectors, patterns, broadband, missing)
        count = count if count > missing else 0
        subspace.replace_artefacts(
            model, patterns, broadband, count, work[0], vectors, mixing, loss
        )
        repair.reconstruct(
            stages, n, passed, members, rules, power, count, mixing, loss, memory, marks, out
        )
        repair.de_emphasise(stages, n, members, self._sos, memory, marks, out)


class Repairer:
    """A `Cleaner`'s signal with its artefacts repaired, and marks where that was not possible.

    It is calibrated after 2 s, 4 s, 8 s and so on to the end of the baseline, outside pauses. So
    the baseline itself is repaired. Before the first calibration only large artefacts are found.
    """

    def __init__(
        self, context: Context, grid: Grid, cleaner: Cleaner, clock: BaselineClock
    ) -> None:
        count, rate, reject = len(context.electrodes), context.rate, context.preprocessing.reject
        assert reject
        self._cleaner, self._names = cleaner, context.electrodes
        self._span = max(grid.rows, round(_SEGMENT * rate))
        groups = math.ceil(count / _GROUP)
        members = [np.arange(first, count, groups, dtype=np.int64) for first in range(groups)]
        self._groups = [_Group(m, rate, reject, span=self._span, rows=grid.rows) for m in members]
        self._rate, self._clock = rate, clock
        self._length = min(max(clock.length / rate, _SHORTEST), _LONGEST) - _MARGIN

        self.signal = aligned_zeros(*cleaner.signal.shape)
        self.passed, self.used = cleaner.passed, cleaner.used
        self._marks = np.zeros((repair.MARKS, cleaner.used.size))
        self._marks[repair.STRAIN], self._marks[repair.LOOSE] = _STRAINED, 1  # Until shown sound.
        self.marks = self._marks[: repair.STRAIN]
        self._sums = SlidingSum(self.marks.shape, grid.blocks)
        self.shares = np.zeros(count)
        self.restart()

    def restart(self) -> None:
        """Calibrate anew on the samples that follow. The present calibration serves until then."""
        self.calibrating = True
        self._sound: list[np.ndarray] = []
        self._all_passed = np.ones(self.passed.size, np.bool_)
        self._gathered = self._elapsed = 0
        self._due = _FIRST
        for group in self._groups:
            group.segments = []

    def clean(self, raw: Floats, start: int, end: int) -> None:
        cleaner, n = self._cleaner, end - start
        cleaner.clean(raw, start, end)
        for group in self._groups if n else ():
            group.repair(cleaner.signal, n, cleaner.passed, self._marks, self.signal)
        np.multiply(self.marks, float(n), out=self._sums.block)
        self._sums.advance()
        if self.calibrating and not self._clock.overlaps_pause(end - 1, end):
            self._learn(n)

    def unrepaired(self, n: int) -> tuple[Floats, Flags]:
        return self._cleaner.unrepaired(n)

    def _learn(self, n: int) -> None:
        self._all_passed &= self.passed > 0
        self._gathered += n
        # The time before the first signal does not count, so a headset may be put on late.
        self._elapsed += n if self._elapsed or self.passed.any() else 0
        if self._gathered >= self._span:
            if self._all_passed.any():
                self._sound.append(self._all_passed)
                for group in self._groups:
                    group.segments.append(group.power.copy())
            self._all_passed, self._gathered = np.ones_like(self._all_passed), 0
        if self._elapsed < self._due * self._rate or not self._sound:
            return
        sound = np.array(self._sound)
        for group in self._groups:
            group.use(robust_covariances(np.array(group.segments), sound[:, group.members]))
        if self._due < self._length:
            self._due = min(2 * self._due, self._length)
        elif len(sound) * _SEGMENT < _SHORTEST / 2:
            self._due = self._elapsed / self._rate + _FIRST
        else:
            self._finish()

    def _finish(self) -> None:
        self.restart()
        self.calibrating = False

    def judge(self, counts: Floats, start: int, end: int) -> np.ndarray:
        states = self._cleaner.judge(counts, start, end)
        self.shares = np.empty(states.size)
        quality.judge_repair(
            self._sums.total[repair.KEPT],
            self._sums.total[repair.CHANGED],
            self._marks[repair.LOOSE],
            end - start,
            _COVERAGE,
            states,
            self.shares,
        )
        return states

    def calibration(self) -> tuple[Calibration, ...]:
        """What has been learnt so far."""
        return tuple(
            Calibration(
                tuple(self._names[i] for i in group.members),
                tuple(tuple(map(tuple, matrix)) for matrix in group.covariances.tolist()),
            )
            for group in self._groups
        )

    def adopt(self, saved: Sequence[Calibration]) -> None:
        """Use a ``saved`` calibration in place of learning one. Channels are matched by name."""
        for group in self._groups:
            place = {self._names[channel]: i for i, channel in enumerate(group.members)}
            covariances = np.zeros_like(group.covariances)
            for each in saved:
                theirs = np.flatnonzero([name in place for name in each.channels])
                ours = np.array([place[each.channels[i]] for i in theirs], np.int64)
                known = np.array(each.covariances)[:, theirs[:, None], theirs]
                covariances[:, ours[:, None], ours] = known
            group.use(covariances)
        self._finish()
