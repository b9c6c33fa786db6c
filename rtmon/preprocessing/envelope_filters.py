"""Envelope filters: designed for a 1/f spectrum, then fitted to the start of the baseline."""

import math
from collections.abc import Mapping

import numpy as np

from rtmon.baseline_clock import BaselineClock
from rtmon.errors import UserError
from rtmon.kernels import envelope
from rtmon.preprocessing.cleaner import Cleaned, kept_row
from rtmon.preprocessing.context import Context
from rtmon.preprocessing.wiener import MEMORY, Wiener, wiener_for
from rtmon.stream import Floats

Taps = tuple[tuple[float, float], ...]
"""A filter as it is saved: each tap's real and imaginary part, the latest sample's first."""

_SHORTEST = 20.0  # seconds; a shorter baseline is not fitted on
_LONGEST = 30.0  # seconds to fit on; more gains nothing
_EVERY = 0.25  # seconds between periodograms
_RECOVERY = 0.2  # seconds beyond its delay that a filter needs after a part that was left out
_SOLVING = 1.0  # seconds over which the filters are worked out, a few in each block
_PRIOR = 8  # weight of the 1/f spectrum, in periodograms


def filter_name(context: Context, band: str, channel: int) -> str:
    return f"{band}.{context.channels[channel]}"


class _Band:
    """One band's filters, for some ``rows`` of the ring."""

    def __init__(self, wiener: Wiener, rows: list[int], values: Floats) -> None:
        self.wiener, self.rows, self.values = wiener, np.array(rows, np.int64), values
        self.taps = np.tile(wiener.general, (len(rows), 1, 1))
        self.recent = np.zeros((len(rows), wiener.size))
        self.power = np.zeros((len(rows), wiener.size + 1))
        self.counts = np.zeros(len(rows), np.int64)


class EnvelopeFilters:
    """Envelope filters for each (band, channel) in ``needs``, from the sample ``origin`` on.

    The fitted filters all take over at one sample, by the middle of the baseline,
    so that the rest of it is measured through the filters that are used afterwards.
    """

    def __init__(
        self,
        context: Context,
        cleaner: Cleaned,
        needs: set[tuple[str, int]],
        *,
        delay: float,
        clock: BaselineClock,
        origin: int,
    ) -> None:
        rate, highpass = context.rate, context.preprocessing.highpass
        self._cleaner, self._rate, self._end, self._clock = cleaner, rate, origin, clock
        baseline = clock.length / rate
        # An epoch has its own feature extractor, which lives too briefly to fit filters.
        fits = baseline >= _SHORTEST and not context.preprocessing.locked
        self._span = round(min(baseline / 2, _LONGEST) * rate) if fits else 0

        channels = sorted({channel for _, channel in needs})
        self._channels = np.array(channels, np.int64)
        self._length = max(1, math.floor(MEMORY * rate))
        self._after_mask = self._length - math.ceil(min(delay + _RECOVERY, MEMORY) * rate)
        self._kept_row = min(kept_row(context.bands[band]) for band, _ in needs)
        self._ring = np.zeros((len(channels), self._length))
        self._runs = np.zeros(len(channels), np.int64)
        self.places = {need: place for place, need in enumerate(sorted(needs))}
        self._values = np.full(len(needs), np.nan)
        self._read_at = -1
        self._bands: list[_Band] = []
        self._filters: dict[str, tuple[_Band, int]] = {}
        for name in sorted({name for name, _ in needs}):
            own = [channel for channel in channels if (name, channel) in needs]
            band = _Band(
                wiener_for(context.bands[name], rate, delay, highpass),
                [channels.index(channel) for channel in own],
                self._values[len(self._filters) :][: len(own)],
            )
            self._bands.append(band)
            self._filters |= {filter_name(context, name, c): (band, i) for i, c in enumerate(own)}

    def begin(self, start: int) -> None:
        """Fit on the samples from ``start`` on. Until then the present filters stay."""
        self._open = list(self._filters) if self._span else []
        self._fitted: list[Floats] = []
        self._next, self._due = start + self._length, start + self._span
        self.provisional = bool(self._open)
        """The filters are about to change, so their values must not enter a baseline."""
        for band in self._bands:
            band.power[:], band.counts[:] = 0, 0

    def update(self, n: int) -> None:
        """Take the cleaner's latest block, of ``n`` samples."""
        cleaner, at = self._cleaner, self._end % self._length
        envelope.remember(
            cleaner.signal,
            n,
            cleaner.passed,
            cleaner.marks[self._kept_row],
            self._after_mask,
            self._channels,
            at,
            self._ring,
            self._runs,
        )
        self._end += n
        if not self._open:
            return
        if self._clock.overlaps_pause(self._end - 1, self._end):
            self._next, self._due = self._end + self._length, self._due + n
        elif self._end > self._due - _SOLVING * self._rate:
            self._solve(n)
        elif self._end >= self._next:
            self._next = self._end + math.floor(_EVERY * self._rate)
            self._add_periodograms()

    def read(self) -> Floats:
        """The amplitudes in µV, by `places`; NaN where a filter reaches back to a fault."""
        if self._read_at != self._end:
            self._read_at = self._end
            for band in self._bands:
                envelope.amplitudes(
                    self._recall(band), band.taps, band.rows, self._runs, self._length, band.values
                )
        return self._values

    def filters(self) -> dict[str, Taps]:
        """Those that will not change again, by `filter_name`."""
        changing = set(self._open)
        return {
            name: tuple((real, imag) for real, imag in band.taps[i].tolist())
            for name, (band, i) in self._filters.items()
            if name not in changing
        }

    def adopt(self, filters: Mapping[str, Taps]) -> None:
        """Use ``filters``, which include all that are scored, and fit only the others."""
        for name in filters.keys() & self._filters.keys():
            band, i = self._filters[name]
            if len(filters[name]) != band.wiener.size:
                raise UserError(
                    f"The saved baseline's filter for envelope.{name} is damaged.",
                    "Measure a new baseline.",
                )
            band.taps[i] = filters[name]
        self._open = [name for name in self._open if name not in filters]
        self.provisional = False

    def _recall(self, band: _Band) -> Floats:
        at = self._end % self._length
        envelope.recall(self._ring, at, band.rows, band.wiener.stride, band.recent)
        return band.recent

    def _add_periodograms(self) -> None:
        """Add the periodogram of each channel that has long been free of faults."""
        for band in self._bands:
            clean = self._runs[band.rows] >= 2 * self._length
            with np.errstate(all="ignore"):
                band.power[clean] += band.wiener.periodograms(self._recall(band)[clean])
            band.counts += clean

    def _solve(self, n: int) -> None:
        """Work out this block's share of the filters, and after the last put them in force."""
        done, left = len(self._fitted), max(0, self._due - self._end)
        share = math.ceil((len(self._open) - done) * (n / (n + left) if left else 1))
        for name in self._open[done : done + share]:
            band, i = self._filters[name]
            count = band.counts[i]
            self._fitted.append(band.wiener.fit(band.power[i], count / (count + _PRIOR)))
        if not left:
            for name, taps in zip(self._open, self._fitted, strict=True):
                band, i = self._filters[name]
                band.taps[i] = taps
            self._open, self._fitted, self.provisional = [], [], False
