"""Per-connection checks: decoding, rate verification, gap detection and resampling."""

import numpy as np

from rtmon.devices import Decoder
from rtmon.devices.loss import gap_notice, most_filled
from rtmon.errors import UserError, listing
from rtmon.sources.faults.clock import FOREIGN_CLOCK, SenderClock, in_seconds
from rtmon.sources.faults.gaps import GapDetector
from rtmon.sources.faults.rate import RateMonitor, off_rate_hint
from rtmon.sources.faults.resample import FLAT_TO, Resampler
from rtmon.sources.faults.sample_table import ARRIVAL, EXTRA, SERIAL, STAMP, blank
from rtmon.stream import Chunk, Floats, Header, Notice, SourceOptions, StreamInfo


class ConnectionChecks:
    """Checks on one link, giving table rows with the channels and rate of ``run``.

    The first samples are held for about a second, until their rate is confirmed. With
    ``timed=False``, as for a replay, arrival times are not checked.
    """

    def __init__(
        self, header: Header, options: SourceOptions, run: StreamInfo | None, *, timed: bool
    ) -> None:
        self.decoder = Decoder(header, options)
        own = self.decoder.info
        self.run = run = run or own
        if missing := [name for name in run.channels if name not in own.channels]:
            raise UserError(
                f"The source is back without {listing(missing)}.",
                "Restore its channels, or start a new run.",
            )
        self.width = len(run.channels) + len(run.aux) + EXTRA
        self._order = np.array([own.channels.index(name) for name in run.channels])
        self._same_aux = not run.aux or own.aux == run.aux
        self.timed = timed and header.hints.get("writer") != "rtmon"
        self._spacing = float(header.hints.get("spacing", 0))
        self._rate = RateMonitor(own.rate, asserted=options.rate is not None)
        self._gaps, self.clock = GapDetector(own.rate), SenderClock(own.rate)
        self._held: list[Floats] = []
        self._off_rate: list[Floats] = []
        self._serial = 0
        self._last_stamp = np.nan
        self._resampler: Resampler | None = None
        self._too_slow = False
        self.opening: list[Notice] = []
        """Notices to publish before the first sample."""
        if own.rate != run.rate:
            self._change_rate(own)

    def _change_rate(self, own: StreamInfo) -> None:
        run = self.run
        text = f"The source is back at {own.rate:g} Hz, not {run.rate:g} Hz"
        if own.rate > run.rate or (run.passband and run.passband[1] <= FLAT_TO * own.rate):
            self._resampler = Resampler(own.rate, run.rate, len(run.channels))
            text += f"; its samples are converted to {run.rate:g} Hz so that the run can go on."
        else:
            self._too_slow = True
            text += ", so its samples are not analysed. Restore the rate, or start a new run."
        self.opening.append(Notice("rate", f"{text} {off_rate_hint(own.rate)}", "error"))

    @property
    def refused(self) -> bool:
        """True while samples come at a rate that cannot be analysed."""
        return self._too_slow or self._rate.verdict == "wrong"

    def decode(self, rows: np.ndarray, stamps: Floats | None, now: float) -> tuple[Floats, Chunk]:
        """A link's rows as table rows, and the decoder's chunk with their markers and notices."""
        if stamps is None or not np.isfinite(stamps).all():
            stamps = now - np.arange(len(rows))[::-1] / self.decoder.info.rate
        elif (unit := in_seconds(stamps[-1])) != 1:
            stamps = stamps * unit
        chunk = self.decoder.decode(rows, stamps)
        count, channels = len(chunk.samples), len(self._order)
        table = np.empty((count, self.width))
        table[:, :channels] = chunk.samples.take(self._order, axis=1)
        if self.run.aux:
            table[:, channels:-EXTRA] = chunk.aux if self._same_aux else np.nan
        table[:, STAMP], table[:, ARRIVAL] = chunk.stamps, now
        table[:, SERIAL] = np.arange(self._serial, self._serial + count)
        self._serial += count
        return table, chunk

    def check(self, rows: Floats | None, now: float, *, flush: bool) -> list[Floats | Notice]:
        """The rows that can go on, and notices. With ``flush``, nothing is held back."""
        found: list[Floats | Notice] = []
        changed = self.decoder.info.rate != self.run.rate
        if changed and rows is not None:
            self._off_rate.append(rows.copy())
        if not self.timed:
            found += [] if rows is None or self.refused else self._fill_overflows(rows)
        else:
            found += self._rate.update(now, None if rows is None else rows[:, STAMP])
            self._held += [] if rows is None else [rows]
            if self.refused:
                self._off_rate += [] if changed else [*self._gaps.waiting, *self._held]
                rate, self._held = self.decoder.info.rate, []
                self._gaps, self.clock = GapDetector(rate), SenderClock(rate)
                return found
            if self._rate.verdict == "right" or flush:
                found += self._release(np.inf if flush else now)
        if resampler := self._resampler:
            found = [x if isinstance(x, Notice) else resampler.push(x) for x in found]
        return found

    def _release(self, now: float) -> list[Floats | Notice]:
        """Pass the held rows through the clock and the gap detector."""
        clock, cycle = self.clock, self.decoder.cycle
        found: list[Floats | Notice] = [*clock.calibrate(self._held)]
        for piece in self._held:
            found += self._gaps.push(clock.convert(piece), piece[-1, ARRIVAL], cycle)
        self._held.clear()
        found += self._gaps.push(None, now, cycle)
        return [x if isinstance(x, Notice) else clock.follow(x) for x in found]

    def take_off_rate(self) -> tuple[float, list[Floats]]:
        """The rows that have come at another rate than the run's, and that rate."""
        pieces, self._off_rate = self._off_rate, []
        for rows in pieces:
            if abs(lag := rows[-1, ARRIVAL] - rows[-1, STAMP]) > FOREIGN_CLOCK and self.timed:
                rows[:, STAMP] += lag
        wrong = self._rate.verdict == "wrong"
        return self._rate.likely if wrong else self.decoder.info.rate, pieces

    def _fill_overflows(self, rows: Floats) -> list[Floats | Notice]:
        """Fill each skip in a replay's evenly spaced stamps, which means a buffer overflow."""
        if not self._spacing:
            return [rows]
        stamps, rate = rows[:, STAMP], self.decoder.info.rate
        steps = np.diff(stamps, prepend=self._last_stamp)
        self._last_stamp = stamps[-1]
        found: list[Floats | Notice] = []
        start = 0
        for row in np.flatnonzero(steps > 1.5 * self._spacing).tolist():
            lost = round(steps[row] / self._spacing) - 1
            filled = min(lost, most_filled(rate, self.width))
            found += [
                rows[start:row],
                blank(filled, self.width, stamps[row] - steps[row], stamps[row]),
                gap_notice(lost, rate, "the sender outran its buffer", filled=filled),
            ]
            start = row
        return [*found, rows[start:]]
