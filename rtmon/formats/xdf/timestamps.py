"""XDF timestamps: clock synchronisation, gap detection, dejittering and marker alignment."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import chain, pairwise

import numpy as np

from rtmon.stream import Floats

_RESET_SECONDS = 1.0
_CONTEXT_SECONDS = 2.0
_LONGEST_GAP_SECONDS = 3600.0
_SHORTENED_SECONDS = 60.0


class ClockMap:
    """Clock synchronisation, sender to recorder: a robust line for each segment between resets."""

    def __init__(self, offsets: Sequence[float]) -> None:
        table = np.array(offsets, dtype=np.float64).reshape(-1, 3)
        table = table[(np.abs(table) < 1e15).all(axis=1)]
        resets = (np.diff(table[:, 1]) < 0) | (np.abs(np.diff(table[:, 2])) > _RESET_SECONDS)
        segments = np.split(table, np.flatnonzero(resets) + 1) if len(table) else []
        # A single outlier is not a segment.
        segments = [part for part in segments if len(part) > 1] or segments
        self._places = [part[0, 0] for part in segments]
        self._lines = np.array([self._line(*part.T[1:]) for part in segments])

    @staticmethod
    def _line(times: Floats, values: Floats) -> tuple[float, float, float, float]:
        lag = max(1, len(times) // 2)
        spans = times[lag:] - times[:-lag]
        usable = spans > 1e-3
        slopes = (values[lag:] - values[:-lag])[usable] / spans[usable]
        slope = float(np.median(slopes)) if len(slopes) else 0.0
        return times[0], times[-1], float(np.median(values - slope * (times - times[0]))), slope

    def __call__(self, place: int, stamps: Floats) -> Floats:
        """Convert the ``stamps`` found at byte ``place``."""
        if not self._places:
            return stamps
        here = max(0, bisect_right(self._places, place) - 1)
        first, last, offset, slope = self._lines.T
        which: np.ndarray | int = 0
        if len(first) > 1:
            outside = np.maximum(first - stamps[:, None], stamps[:, None] - last).clip(min=0)
            # A clock that was reset may pass the same times twice; the file offset decides.
            which = np.argmin(outside + 10.0 * np.abs(np.arange(len(first)) - here), axis=1)
        return stamps + offset[which] + slope[which] * (stamps - first[which])


def _losses(before: Floats, stamps: Floats, after: Floats, rate: float) -> dict[int, int]:
    """Gap detection: the number of samples lost before each row of ``stamps`` that follows a gap.

    After late or bunched stamps, the minimum delay returns to its earlier level. A gap is where it
    stays higher, by more than the jitter.
    """
    times = np.concatenate([before, stamps, after])
    delay = (times - times[0]) * rate - np.arange(len(times))
    context = max(4, round(_CONTEXT_SECONDS * rate))
    steps = np.diff(delay, prepend=0.0)
    own = np.arange(max(1, len(before)), len(before) + len(stamps))
    usual = np.quantile(steps, 0.9)
    found, since = {}, 0
    for row in own[steps[own] > max(0.5, 2 * usual)].tolist():
        earlier = delay[max(since, row - context) : row]
        later = delay[row : row + context + int(steps[row])]
        rise = later.min() - earlier.min()
        threshold = max(0.5, 2 * np.ptp(earlier), 2 * np.ptp(later[: max(2, context // 8)]))
        if steps[row] > _CONTEXT_SECONDS * rate:
            threshold = min(threshold, steps[row] / 2)
        if rise > threshold:
            found[row - len(before)] = round(min(rise, steps[row]))
            since = row
    return found


class SampleTimes:
    """Gaps and marker positions from the EEG's stamps. With ``exact``, no rows are missing."""

    def __init__(
        self, batches: Iterable[Floats], rate: float, events: Floats, *, exact: bool
    ) -> None:
        self._rate, self._events, self._exact = rate, events, exact
        self._distances = np.full(len(events), np.inf)
        self.positions = np.zeros(len(events))
        """The sample of each event."""
        self.gaps: dict[int, int] = {}
        """Samples missing before a stored row."""
        self.shortened = 0
        self.rates: list[float] = []
        """The rate by the stamps, of each segment that is long enough to tell."""
        self.rows = self.length = 0
        before = np.empty(0)
        for stamps, after in pairwise(chain(batches, [np.empty(0)])):
            losses = {} if exact else _losses(before, stamps, after, rate)
            for start, stop in pairwise(sorted({0, *losses, len(stamps)})):
                self._skip(losses.get(start, 0))
                self._place(stamps[start:stop])
            before = stamps[max(losses, default=0) :]

    def _skip(self, missing: int) -> None:
        if missing > _LONGEST_GAP_SECONDS * self._rate:
            missing = round(_SHORTENED_SECONDS * self._rate)
            self.shortened += 1
        if missing:
            self.gaps[self.rows] = missing
            self.length += missing

    def _place(self, stamps: Floats) -> None:
        """Move each event to these samples if they are the nearest so far."""
        count, events = len(stamps), self._events
        if not self._exact and (span := stamps[-1] - stamps[0]) > min(10.0, 4000 / self._rate):
            self.rates.append((count - 1) / span)
        if len(events):
            stamps = stamps if self._exact else _dejittered(stamps, self._rate)
            order = np.argsort(stamps, kind="stable")
            right = np.searchsorted(stamps[order], events)
            for rows in (order[np.maximum(right - 1, 0)], order[np.minimum(right, count - 1)]):
                ahead = events - stamps[rows]
                nearer = np.abs(ahead) < self._distances
                self._distances[nearer] = np.abs(ahead[nearer])
                self.positions[nearer] = (self.length + rows + np.rint(ahead * self._rate))[nearer]
        self.rows += count
        self.length += count


def _dejittered(stamps: Floats, rate: float) -> Floats:
    """Dejitter by a running mean of the delay. Unlike a linear fit, it follows a drifting rate."""
    if len(stamps) < 3:
        return stamps
    rows = np.arange(len(stamps))
    line = stamps[0] + np.polyval(np.polyfit(rows, stamps - stamps[0], 1), rows)
    sums = np.concatenate([[0.0], np.cumsum(stamps - line)])
    reach = round(rate / 2)
    first, stop = np.maximum(rows - reach, 0), np.minimum(rows + reach + 1, len(rows))
    smooth = line + (sums[stop] - sums[first]) / (stop - first)
    return np.where(np.abs(smooth - stamps) < 0.25, smooth, stamps)
