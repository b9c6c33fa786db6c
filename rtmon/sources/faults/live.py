"""Live source: one continuous stream across reconnections."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rtmon.clock import lsl_clock
from rtmon.devices.loss import gap_notice, most_filled
from rtmon.errors import UserError
from rtmon.sources.faults.connection import ConnectionChecks
from rtmon.sources.faults.link import Batch, Link, LinkLost, Reconnector
from rtmon.sources.faults.markers import MarkerPlacer
from rtmon.sources.faults.outage import OutageNotices
from rtmon.sources.faults.repeats import RepeatFilter
from rtmon.sources.faults.sample_table import ARRIVAL, EXTRA, STAMP, blank
from rtmon.sources.faults.stall import StallDetector
from rtmon.stream import Chunk, Floats, Notice, OffRate, SourceOptions

_LONGEST_PULL = 0.1
_MARKER_CLOCK = Notice(
    "markers", "Some markers are stamped by an unknown clock, so they are placed where they arrive."
)


class LiveSource:
    """Live `Source` that reads ``link``, and then each link that ``reconnect`` makes.

    A link that is silent for ``silence_timeout`` seconds is dropped; None sets no limit.
    ``timed=False`` is for a link that replays a file, whose arrival times are not checked.
    """

    live = True

    def __init__(
        self,
        link: Link,
        reconnect: Callable[[], Link],
        options: SourceOptions,
        *,
        silence_timeout: float | None = None,
        timed: bool = True,
    ) -> None:
        try:
            self._checks = ConnectionChecks(link.header, options, None, timed=timed)
        except BaseException:
            link.close()
            raise
        self.info = self._checks.run
        self._link: Link | None = link
        self._reconnector: Reconnector | None = None
        self._reconnect, self._options = reconnect, options
        self._timeout, self._timed = silence_timeout, timed
        self._declared = link.header.rate
        self._stall: StallDetector | None = None
        self._connected = 0.0
        self._markers = MarkerPlacer(copied="Markers" in link.header.labels)
        self._rows: list[Floats] = []
        self._notices: list[Notice] = []
        self._off_rate: list[OffRate] = []
        self._outage, self._repeats = OutageNotices(), RepeatFilter(self.info.rate)
        self._last: Floats | None = None
        self._in_outage = False
        self._withheld = 0

    def read(self, timeout: float) -> Chunk | None:
        now = lsl_clock()
        deadline = now + timeout
        if self._stall is None:
            self._stall, self._connected = StallDetector(now), now
        while self._link or self._reconnector:
            wait = min(max(deadline - now, 0.0), _LONGEST_PULL)
            if self._link:
                self._pull(self._link, self._stall, wait)
            elif self._reconnector:
                self._notices += self._outage.waiting(now)
                self._await_link(self._reconnector, wait)
            now, ended = lsl_clock(), not (self._link or self._reconnector)
            if self._rows or self._notices or self._off_rate or now >= deadline or ended:
                return self._chunk(now, last=ended)
        return None

    def rest(self) -> Chunk:
        self._flush(now := lsl_clock())
        return self._chunk(now, last=True)

    def close(self) -> None:
        link, reconnector, self._link, self._reconnector = self._link, self._reconnector, None, None
        if link:
            link.close()
        if reconnector:
            reconnector.cancel()

    def _pull(self, link: Link, stall: StallDetector, wait: float) -> None:
        try:
            batch = link.pull(wait)
        except LinkLost as error:
            self._drop_link(link, stall, str(error))
            return
        now = lsl_clock()
        if batch is None:
            self._flush(now)
            self.close()
            return
        self._take(batch, stall, now)
        silence = now - max(stall.last, self._connected)
        if self._timeout is not None and silence > self._timeout:
            self._drop_link(link, stall, f"The source has been silent for {self._timeout:g} s.")

    def _take(self, batch: Batch, stall: StallDetector, now: float) -> None:
        checks, rows = self._checks, None
        self._notices += batch.notices
        for stamp, text in batch.events:
            time = checks.clock.marker_time(stamp, now) if checks.timed else stamp
            if time is None or not time < np.inf:
                self._notices.append(_MARKER_CLOCK)
                time = now
            self._markers.add(time, text, now)
        if batch.rows is not None and len(batch.rows):
            rows, decoded = checks.decode(batch.rows, batch.stamps, now)
            self._notices += stall.received(now, len(batch.rows) / checks.decoder.info.rate)
            self._outage.over()
            self._notices += [n for n in decoded.notices if n.code != "gap" or not checks.refused]
            self._markers.numbered += [(m.sample, m.text) for m in decoded.markers]
        elif batch.finished:
            stall.stalled = True  # This silence needs no warning.
            self._notices += self._outage.finished()
        else:
            self._notices += stall.silent(now)
        self._check(rows, now, flush=stall.stalled)
        if checks.refused and rows is not None:
            self._withhold(rows, now)

    def _check(self, rows: Floats | None, now: float, *, flush: bool) -> None:
        checks = self._checks
        self._pass_on(checks.check(rows, now, flush=flush))
        rate, pieces = checks.take_off_rate()
        for piece in pieces:
            self._off_rate.append(OffRate(rate, piece[:, :-EXTRA], piece[:, STAMP]))
            if checks.refused:
                self._markers.time_by(piece)

    def _pass_on(self, found: list[Floats | Notice]) -> None:
        for item in found:
            if isinstance(item, Notice):
                self._notices.append(item)
            elif len(item):
                if self._in_outage and self._last is not None:
                    self._fill_outage(self._last, item)
                self._in_outage = False
                self._rows.append(item)
                self._last = item[-1]

    def _fill_outage(self, last: Floats, rows: Floats) -> None:
        rate, width = self.info.rate, rows.shape[1]
        seconds = rows[-1, ARRIVAL] - (len(rows) - 1) / rate - last[ARRIVAL]
        stamped = rows[0, STAMP] - last[STAMP]
        if abs(stamped - seconds) < 1.0:
            seconds = stamped
        lost = max(1, round(seconds * rate) - 1)
        filled = min(lost, most_filled(rate, width))
        self._rows.append(blank(filled, width, rows[0, STAMP] - (lost + 1) / rate, rows[0, STAMP]))
        why = "they came at the wrong rate" if self._withheld else "the source was away"
        lost, filled, self._withheld = lost + self._withheld, filled + self._withheld, 0
        self._notices.append(gap_notice(lost, rate, why, filled=filled))

    def _withhold(self, rows: Floats, now: float) -> None:
        """Emit NaN rows in place of rows at a wrong rate, so that the sample clock runs on."""
        rate, width = self.info.rate, rows.shape[1]
        since = self._connected if self._last is None else self._last[ARRIVAL]
        count = int((now - since) * rate)
        if count > 0:
            filled = min(count, most_filled(rate, width))
            self._rows.append(blank(filled, width, since, since + (count + 1) / rate))
            self._last = self._rows[-1][-1].copy()
            self._last[[STAMP, ARRIVAL]] = since + count / rate
            self._withheld += filled
        self._markers.numbered.clear()
        self._in_outage = True

    def _flush(self, now: float) -> None:
        self._check(None, now, flush=True)
        self._notices += self._checks.decoder.finish()

    def _drop_link(self, link: Link, stall: StallDetector, why: str) -> None:
        now = lsl_clock()
        self._flush(now)
        self._notices += stall.silent(now, lost=True)
        self._notices += self._outage.lost(why, now)
        self._in_outage = True
        # A link that never worked is not tried again at once.
        pause = 0.0 if stall.last > self._connected else 1.0
        self._link, self._reconnector = None, Reconnector(link, self._reconnect, pause=pause)

    def _await_link(self, reconnector: Reconnector, wait: float) -> None:
        try:
            link = reconnector.take(wait)
        except LinkLost as error:
            self._notices += self._outage.once(Notice("reconnect", str(error)))
            return
        if link is None:
            return
        options = self._options
        if link.header.rate != self._declared:
            options = replace(options, rate=None)  # --rate corrected the rate declared before.
        try:
            self._checks = ConnectionChecks(link.header, options, self.info, timed=self._timed)
        except UserError as error:
            self._notices += self._outage.once(Notice("channels", str(error), "error"))
            self._reconnector = Reconnector(link, self._reconnect, pause=1.0)
            return
        for notice in self._checks.opening:
            self._notices += self._outage.once(notice)
        self._markers.numbered.clear()
        self._link, self._reconnector, self._connected = link, None, lsl_clock()

    def _chunk(self, now: float, *, last: bool) -> Chunk:
        pieces = self._rows or [np.empty((0, self._checks.width))]
        rows = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
        channels = len(self.info.channels)
        aux = rows[:, channels:-EXTRA] if self.info.aux else None
        notices = self._repeats.filter(self._notices, now, last=last)
        events = self._markers.place(rows), notices, tuple(self._off_rate)
        self._rows, self._notices, self._off_rate = [], [], []
        return Chunk(rows[:, :channels], rows[:, STAMP], aux, *events)
