"""Signal cleaning: the filters and each channel's quality, block by block."""

import math
from typing import Protocol

import numpy as np

from rtmon.kernels import Flags, cleaning, quality, repair
from rtmon.kernels.simd import LANES, aligned_zeros, tiles_for
from rtmon.preprocessing import filters
from rtmon.preprocessing.context import Context
from rtmon.preprocessing.grid import Grid
from rtmon.preprocessing.line_noise import LineNoiseRegression
from rtmon.settings import Band
from rtmon.stream import Floats

JUDGED_TO = 80.0  # Hz; interference above this is not held against a channel
_NOISE_FROM = 30.0  # Hz
_NOISY = 35.0  # µV rms above _NOISE_FROM
_LINE_NOISE = 25.0  # µV rms taken out by the notches
_MEMORY = 0.25  # seconds over which noise and line noise are averaged
_FLAT = 0.2  # seconds without movement
_QUIET, _QUIET_FOR = 6.0, 2.0  # µV that the EEG of a scalp passes, within so many seconds
_QUIET_UP_TO = 2.0  # Hz; a higher high-pass may leave less than that
_CLIPPED = 0.05  # seconds at the channel's highest or lowest value
_RECENT = 2.0  # seconds in which any fault spoils a window
_COVERAGE = 0.75  # share of a longer window that must be clean
_LONG = 30.0  # seconds; a window beyond this leaves artefacts out, however recent
_LONG_COVERAGE = 0.5
_SLOW = 3.5  # Hz; a band that starts lower is spoilt by slow artefacts too


def _rules(context: Context) -> Floats:
    rate, reject = context.rate, context.preprocessing.reject
    rules = np.full(quality.RULES, np.inf)
    rules[quality.RAIL_LOW] = -np.inf
    if reject is not None:
        if not context.preprocessing.repair:  # Otherwise these are judged after the repair.
            rules[quality.PEAK], rules[quality.NOISE] = reject, _NOISY**2
        # One or two channels may be a field potential, or burst suppression.
        if context.preprocessing.highpass <= _QUIET_UP_TO and len(context.electrodes) > 2:
            rules[quality.QUIET], rules[quality.QUIET_RUN] = _QUIET, _QUIET_FOR * rate
        rules[quality.PINNED_RUN] = max(4, _CLIPPED * rate)
        if context.info.rails:
            low, high = context.info.rails
            margin = (high - low) * 1e-3
            rules[quality.RAIL_LOW], rules[quality.RAIL_HIGH] = low + margin, high - margin
    rules[quality.LINE_NOISE] = _LINE_NOISE**2
    rules[quality.FLAT_RUN] = max(8, _FLAT * rate)
    rules[quality.SETTLE] = math.floor(context.settle * rate)
    rules[quality.RECENT] = math.ceil(_RECENT * rate) + 1
    rules[quality.COVERAGE] = _COVERAGE
    if context.preprocessing.window > _LONG:
        rules[quality.COVERAGE], rules[quality.TOLERATED] = _LONG_COVERAGE, quality.ARTEFACT
    return rules


def kept_row(band: Band) -> int:
    """The row of `Cleaned.marks` that says where ``band`` is clean or repaired."""
    return repair.KEPT_SLOW if band[0] < _SLOW else repair.KEPT


class Cleaned(Protocol):
    """A cleaned signal that features are computed from: a `Cleaner`, `Repairer` or `Unmixer`."""

    signal: Floats
    passed: Floats
    used: Floats
    marks: Floats
    """(3, width): the latest block's KEPT_SLOW, KEPT and CHANGED; see `kernels.repair`."""
    shares: Floats
    """(channels,): the share of the window last judged that repair changed.

    A frame keeps this array, so it is replaced and never written to again.
    """

    def clean(self, raw: Floats, start: int, end: int) -> None: ...

    def judge(self, counts: Floats, start: int, end: int) -> np.ndarray: ...

    def unrepaired(self, n: int) -> tuple[Floats, Flags]:
        """A copy of the latest block without repair, and where rejection alone would keep it."""


class Cleaner:
    """High-pass, notch, quality and re-reference, for blocks from the sample ``origin`` on."""

    def __init__(self, context: Context, grid: Grid, origin: int = 0) -> None:
        count, rate = len(context.electrodes), context.rate
        tiles = tiles_for(count)
        noise = filters.highpass(min(_NOISE_FROM, 0.35 * rate), rate)
        in_band = filters.lowpass(JUDGED_TO, rate) if rate > 2.5 * JUDGED_TO else []
        self._sos = np.vstack([context.sections, *in_band, noise])
        self._filters = len(context.sections)
        self._smoothing = 1 - math.exp(-1 / (_MEMORY * rate))
        regression = context.preprocessing.line_removal == "regression"
        self._line_noise = LineNoiseRegression(context, grid, tiles) if regression else None
        self._state = aligned_zeros(tiles, len(self._sos), 2, LANES)
        self._track = cleaning.new_track(tiles * LANES)
        self._rules, self._reject = _rules(context), context.preprocessing.reject
        self._history = np.zeros((quality.HISTORY, count), np.int64)
        self._history[[quality.FAULT, quality.GAP_FAULT]] = quality.WARM_UP
        self._history[quality.LOUD_AT] = origin
        self._history[quality.SETTLED_AT] = origin + self._rules[quality.SETTLE]
        self._gates = np.zeros((quality.GATES, tiles * LANES))
        names = list(context.preprocessing.reference)
        if names == ["average"]:
            reference, self._needed = list(range(count)), max(2, count // 2)
        else:
            reference, self._needed = context.require_channels(names, "The reference"), len(names)
        self._reference = np.array(reference, np.int64)
        self.silent = reference if len(reference) == 1 else []
        """A lone reference channel, which is zero by definition."""

        self.signal = aligned_zeros(tiles, grid.rows, LANES)
        """The latest block, tiled."""
        self.passed, self.used, self._weights = self._gates
        """Per channel, 1 or 0: the latest block is free of faults; it counts in window sums."""
        self.marks, self.shares = np.ones((3, tiles * LANES)), np.zeros(count)
        self.marks[repair.CHANGED] = 0
        self.excluded = self._track[cleaning.EXCLUDED, :count]
        """Per channel, 1 to leave it out as if it were dead."""

    def clean(self, raw: Floats, start: int, end: int) -> None:
        """Take samples ``start`` to ``end`` from the top of ``raw``, (rows, width)."""
        n, track = end - start, self._track
        cleaning.filter_block(
            raw,
            n,
            self._sos,
            self._filters,
            not self._line_noise,
            self._smoothing,
            self._state,
            track,
            self.signal,
        )
        if self._line_noise:
            self._line_noise.subtract(self.signal[:, :n], start)
        if self._needed:
            quality.discount_common_peaks(self.signal, n, self._rules, self._reference, track)
        quality.judge_block(
            track,
            self._rules,
            self._reference,
            self._needed,
            start,
            end,
            self._history,
            self._gates,
        )
        if self._needed:
            cleaning.rereference(self.signal, n, self._weights)

    def unrepaired(self, n: int) -> tuple[Floats, Flags]:
        sound, track = self.used > 0, self._track
        if self._reject:
            sound &= (track[cleaning.PEAK] <= self._reject) & (track[cleaning.NOISE] <= _NOISY**2)
        return self.signal[:, :n].copy(), sound

    def judge(self, counts: Floats, start: int, end: int) -> np.ndarray:
        """Each channel's index into `quality.STATES`, for a window with ``counts`` used samples."""
        states = np.empty(self._history.shape[1], np.int8)
        quality.judge_window(self._track, self._rules, self._history, counts, start, end, states)
        for channel in self.silent:
            states[channel] = quality.REFERENCE
        return states
