"""Decoder: raw rows of a file or a sender to EEG in microvolts, with markers and gaps."""

from bisect import bisect_right

import numpy as np
from numpy.typing import ArrayLike

from rtmon.devices.behaviour import FIRST_LOOK, FirstRows
from rtmon.devices.columns import find_columns
from rtmon.devices.loss import CounterTracker, MissingSegments, gap_notice, most_filled
from rtmon.devices.profiles import Counter, Profile, detect
from rtmon.devices.triggers import Triggers
from rtmon.devices.units import UnitCheck
from rtmon.errors import UserError
from rtmon.limits import MAX_COLUMNS
from rtmon.stream import Chunk, Floats, Header, Marker, Notice, SourceOptions, StreamInfo

_UNIT_CHECK_SECONDS = 2.0
_LONGEST_UNREPORTED_SECONDS = 5.0
_NO_VALUES = "the source holds no measured values for them"
_STILL_MISSING = Notice(
    "gap", f"The source has sent no measured values for {_LONGEST_UNREPORTED_SECONDS:g} s."
)
_RESTART = Notice("gap", "The sample counter restarted, so the signal has a break.", lost=1)


def _rate(header: Header, options: SourceOptions, profile: Profile | None) -> float:
    if options.rate is not None:
        return float(options.rate)
    if header.rate:
        return float(header.rate)
    rates = profile.rates if profile else ()
    if len(rates) == 1:
        return rates[0]
    choices = " or ".join(f"--rate {rate:g}" for rate in rates) or "--rate HZ"
    raise UserError("The source does not state its sampling rate.", f"Give it with {choices}.")


class Decoder:
    """Stateful decoder for one pass over a source. Results do not depend on chunk size.

    ``hints["device"]`` in the header selects a profile. With ``hints["writer"] == "rtmon"`` the
    declared column types are trusted. A file gives its ``duration`` in seconds, and its
    ``first_rows``, by which columns are judged where their names leave doubt.
    """

    def __init__(
        self,
        header: Header,
        options: SourceOptions,
        *,
        duration: float | None = None,
        first_rows: FirstRows | None = None,
    ) -> None:
        if not 1 <= header.width <= MAX_COLUMNS:
            raise UserError(
                f"The source has {header.width} columns, and rtmon takes 1 to {MAX_COLUMNS}.",
                "Check that it has one row a sample and one column a channel.",
            )
        self.profile = profile = detect(header, options)
        self.columns = columns = find_columns(header, options, profile, first_rows)
        aux = sorted(set(range(header.width)) - set(columns.eeg))
        self.info = StreamInfo(
            channels=tuple(columns.labels[column] for column in columns.eeg),
            rate=_rate(header, options, profile),
            name=header.name,
            device=profile.name if profile else None,
            passband=profile.passband if profile else None,
            rails=profile.rails if profile else None,
            duration=duration,
            aux=tuple(columns.labels[column] for column in aux),
        )
        rate = self.info.rate
        self._width = header.width
        self._eeg, self._aux = np.array(columns.eeg), np.array(aux, dtype=np.intp)
        self._scales = None if set(columns.scales) == {1} else np.array(columns.scales)
        self._counters = columns.having("counter")[:1]
        self._counter = CounterTracker(profile.counter if profile else Counter())
        self._interpolated = columns.having("interpolated")
        self._valid = columns.having("valid")[:1]
        self._seen_valid = False
        self._missing = MissingSegments(round(_LONGEST_UNREPORTED_SECONDS * rate))
        self._live = duration is None
        seconds = min(_UNIT_CHECK_SECONDS, (duration or np.inf) / 4)
        self._unit = UnitCheck(max(8, min(round(seconds * rate), 4096)), columns.scales)
        self.analogue: list[int] = []
        """The trigger columns that ``first_rows`` show to be analogue. They give no markers."""
        if first_rows and columns.having("marker") + columns.having("label"):
            self.analogue = Triggers(columns, rate).analogue(first_rows(FIRST_LOOK))
        self._triggers = Triggers(columns, rate, muted=self.analogue)
        self._rows = 0
        self._gap_rows: list[int] = []
        self._filled = [0]

    @property
    def cycle(self) -> float:
        """The counter's period in samples: inf if it never wraps, 0 if there is no reliable one."""
        return self._counter.cycle

    def index_of(self, row: int) -> int:
        """The sample index of a decoded source ``row``, counting the NaN rows inserted."""
        return row + self._filled[bisect_right(self._gap_rows, row)]

    def finish(self) -> tuple[Notice, ...]:
        """Report a gap that is still open. Call after the last row."""
        lost, self._missing.open = self._missing.open, 0
        return (gap_notice(lost, self.info.rate, _NO_VALUES),) if lost else ()

    def decode(self, rows: ArrayLike, stamps: Floats | None = None) -> Chunk:
        """Decode (n, header.width) values, with their (n,) times if known, into new arrays.

        The chunk is longer than ``rows`` by the samples that a counter shows to be lost.
        """
        table = np.asarray(rows, dtype=np.float64).reshape(-1, self._width)
        samples, aux = table.take(self._eeg, axis=1), table.take(self._aux, axis=1)
        stamps = None if stamps is None else np.array(stamps, dtype=np.float64)
        if not len(table):
            return Chunk(samples, stamps, aux if self.info.aux else None)
        if self._scales is not None:
            with np.errstate(over="ignore"):
                samples *= self._scales
        self._blank_flagged(table, samples)

        fills, events = self._find_gaps(table)
        if self._missing.open or np.count_nonzero(np.isfinite(samples)) < samples.size:
            samples[np.isinf(samples)] = np.nan
            ended, long = self._missing.update(np.all(np.isnan(samples), axis=1))
            events += [(row, gap_notice(lost, self.info.rate, _NO_VALUES)) for row, lost in ended]
            events += [(row, _STILL_MISSING) for row in long if self._live]
        texts, remarks = self._triggers.update(table)
        events += self._unit.update(samples) + remarks
        markers = tuple(Marker(self.index_of(self._rows + row), text) for row, text in texts)
        self._rows += len(table)

        if fills:
            at = np.repeat(list(fills), list(fills.values()))
            samples, aux = (np.insert(x, at, np.nan, axis=0) for x in (samples, aux))
            if stamps is not None:
                ahead = np.concatenate([np.arange(n, 0, -1) for n in fills.values()])
                stamps = np.insert(stamps, at, stamps[at] - ahead / self.info.rate)
        notices = tuple(notice for _, notice in sorted(events, key=lambda event: event[0]))
        return Chunk(samples, stamps, aux if self.info.aux else None, markers, notices)

    def _blank_flagged(self, table: Floats, samples: Floats) -> None:
        for column in self._interpolated:
            if np.count_nonzero(table[:, column]):
                samples[np.abs(table[:, column]) >= 0.5] = np.nan
        for column in self._valid:
            # A sender that leaves this column at 0 throughout has not lost every sample.
            seen = np.logical_or.accumulate(table[:, column] >= 0.5) | self._seen_valid
            samples[seen & (table[:, column] < 0.5)] = np.nan
            self._seen_valid = bool(seen[-1])

    def _find_gaps(self, table: Floats) -> tuple[dict[int, int], list[tuple[int, Notice]]]:
        """The NaN rows to put before each row at which the counter jumps, and their reports."""
        fills, events, rate = {}, [], self.info.rate
        for column in self._counters:
            for row, lost in self._counter.jumps(table[:, column]):
                fills[row] = filled = min(max(lost, 1), most_filled(rate, self._width))
                jumped = gap_notice(lost, rate, "the sample counter jumped", filled=filled)
                events.append((row, jumped if lost else _RESTART))
                self._gap_rows.append(self._rows + row)
                self._filled.append(self._filled[-1] + filled)
        return fills, events
