"""A live source that outlasts its connections."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rtmon.clock import lsl_clock
from rtmon.devices.loss import gap_notice, most_filled
from rtmon.errors import UserError
from rtmon.sources.faults.connection import ConnectionChecks
from rtmon.sources.faults.link import Batch, Link, LinkLost, Redial
from rtmon.sources.faults.markers import MarkerPlacer
from rtmon.sources.faults.stall import StallWatch
from rtmon.sources.faults.table import ARRIVAL, EXTRA, STAMP, blank
from rtmon.stream import Chunk, Floats, Notice, OffRate, SourceOptions

_LONGEST_PULL = 0.1
_MARKER_CLOCK_ERROR = 10.0


class LiveSource:
    """Reads ``link``, and then each link that ``reconnect`` makes, as one unbroken stream.

    A link that is silent for ``patience`` seconds is given up; None leaves that to the link.
    ``timed=False`` is for a link that replays a file, whose pace says nothing of rate or loss.
    """

    live = True

    def __init__(
        self,
        link: Link,
        reconnect: Callable[[], Link],
        options: SourceOptions,
        *,
        patience: float | None = None,
        timed: bool = True,
    ) -> None:
        try:
            self._session = ConnectionChecks(link.header, options, None, timed=timed)
        except BaseException:
            link.close()
            raise
        self.info = self._session.run
        self._link: Link | None = link
        self._redial: Redial | None = None
        self._reconnect, self._options = reconnect, options
        self._patience, self._timed = patience, timed
        self._declared = link.header.rate
        self._stall: StallWatch | None = None
        self._connected = 0.0
        self._markers = MarkerPlacer()
        self._rows: list[Floats] = []
        self._notices: list[Notice] = []
        self._off_rate: list[OffRate] = []
        self._said: set[str] = set()
        self._last: Floats | None = None
        self._broken = False
        self._withheld = 0
        self._hurried: tuple[Floats, Floats] | None = None

    def read(self, timeout: float) -> Chunk | None:
        now = lsl_clock()
        deadline = now + timeout
        if self._stall is None:
            self._stall, self._connected = StallWatch(now), now
        if self._hurried:
            self._catch_up(self._stall, *self._hurried)
        while self._link or self._redial:
            wait = min(max(deadline - now, 0.0), _LONGEST_PULL)
            if self._link:
                if hurried := self._pull(self._link, self._stall, wait):
                    return hurried
            elif self._redial:
                self._await_link(self._redial, wait)
            if self._rows or self._notices or self._off_rate or (now := lsl_clock()) >= deadline:
                return self._chunk()
        return None

    def rest(self) -> Chunk:
        self._flush(lsl_clock())
        return self._chunk()

    def close(self) -> None:
        link, redial, self._link, self._redial = self._link, self._redial, None, None
        if link:
            link.close()
        if redial:
            redial.cancel()

    def _pull(self, link: Link, stall: StallWatch, wait: float) -> Chunk | None:
        """Take what the link has. Rows with nothing to report come back at once, as a chunk."""
        session, markers = self._session, self._markers
        pending = self._notices or markers.timed or markers.numbered
        calm = session.steady and not (pending or self._broken or stall.stalled)
        cycle = session.decoder.cycle
        try:
            batch = link.pull(wait)
        except LinkLost as error:
            self._lose(link, stall, str(error))
            return None
        now = lsl_clock()
        if batch is None:
            self._flush(now)
            self.close()
            return None
        rows = decoded = None
        if batch.rows is not None and len(batch.rows):
            rows, decoded = session.decode(batch.rows, batch.stamps, now)
            plain = calm and not (decoded or batch.events or batch.notices)
            if plain and batch.stamps is not None and session.gaps.passes(rows, cycle):
                self._hurried = rows, batch.stamps
                return self._chunk_of(rows)
        self._take(batch, rows, decoded, stall, now)
        silence = now - max(stall.last, self._connected)
        if self._patience is not None and silence > self._patience:
            self._lose(link, stall, f"The source has been silent for {self._patience:g} s.")
        return None

    def _catch_up(self, stall: StallWatch, rows: Floats, stamps: Floats) -> None:
        """Do the bookkeeping that ``rows`` did not wait for. ``stamps`` are the link's own."""
        arrival, self._hurried, self._last = rows.item(-1, ARRIVAL), None, rows[-1]
        stall.heard(arrival, len(rows) / self.info.rate)
        self._notices += self._session.rate.update(arrival, stamps)
        self._markers.place(rows)

    def _take(
        self,
        batch: Batch,
        rows: Floats | None,
        decoded: Chunk | None,
        stall: StallWatch,
        now: float,
    ) -> None:
        session = self._session
        self._notices += batch.notices
        for time, text in batch.events:
            # A sender that stamps its markers by some other clock gets the time they arrived.
            sane = abs(time - now) < _MARKER_CLOCK_ERROR or (not session.timed and time < np.inf)
            self._markers.timed.append((time if sane else now, text))
        if batch.rows is not None and rows is not None:
            self._notices += stall.heard(now, len(batch.rows) / session.decoder.info.rate)
            self._said.clear()
            if decoded:
                refused = session.refused
                self._notices += [n for n in decoded.notices if n.code != "gap" or not refused]
                self._markers.numbered += [(m.sample, m.text) for m in decoded.markers]
        else:
            self._notices += stall.silent(now)
        self._check(rows, now, flush=stall.stalled)
        if session.refused and rows is not None:
            self._withhold(rows, now)

    def _check(self, rows: Floats | None, now: float, *, flush: bool) -> None:
        session = self._session
        self._pass_on(session.check(rows, now, flush=flush))
        rate, pieces = session.take_off_rate()
        for piece in pieces:
            self._off_rate.append(OffRate(rate, piece[:, :-EXTRA], piece[:, STAMP]))
            if session.refused:
                self._markers.time_by(piece)

    def _pass_on(self, found: list[Floats | Notice]) -> None:
        for item in found:
            if isinstance(item, Notice):
                self._notices.append(item)
            elif len(item):
                if self._broken and self._last is not None:
                    self._fill_outage(self._last, item)
                self._broken = False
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
        """Keep the run's clock going on NaN rows, so that it shows no stale value."""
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
        self._broken = True

    def _flush(self, now: float) -> None:
        self._check(None, now, flush=True)
        self._notices += self._session.decoder.finish()

    def _lose(self, link: Link, stall: StallWatch, why: str) -> None:
        now = lsl_clock()
        self._flush(now)
        self._notices += stall.silent(now, lost=True)
        self._say(Notice("reconnect", f"{why} rtmon keeps trying to reconnect."))
        self._broken = True
        # A link that never worked is not tried again at once.
        pause = 0.0 if stall.last > self._connected else 1.0
        self._link, self._redial = None, Redial(link, self._reconnect, pause=pause)

    def _say(self, notice: Notice) -> None:
        """Once an outage, however many attempts fail alike."""
        if notice.text and notice.text not in self._said:
            self._said.add(notice.text)
            self._notices.append(notice)

    def _await_link(self, redial: Redial, wait: float) -> None:
        try:
            link = redial.take(wait)
        except LinkLost as error:
            self._say(Notice("reconnect", str(error)))
            return
        if link is None:
            return
        options = self._options
        if link.header.rate != self._declared:
            options = replace(options, rate=None)  # --rate corrected the rate declared before.
        try:
            self._session = ConnectionChecks(link.header, options, self.info, timed=self._timed)
        except UserError as error:
            self._say(Notice("channels", str(error), "error"))
            self._redial = Redial(link, self._reconnect, pause=1.0)
            return
        for notice in self._session.opening:
            self._say(notice)
        self._markers.numbered.clear()
        self._link, self._redial, self._connected = link, None, lsl_clock()

    def _chunk(self) -> Chunk:
        pieces = self._rows or [np.empty((0, self._session.width))]
        rows = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
        chunk = self._chunk_of(rows)
        chunk.markers = self._markers.place(rows)
        chunk.notices, chunk.off_rate = tuple(self._notices), tuple(self._off_rate)
        self._rows, self._notices, self._off_rate = [], [], []
        return chunk

    def _chunk_of(self, rows: Floats) -> Chunk:
        channels = len(self.info.channels)
        aux = rows[:, channels:-EXTRA] if self.info.aux else None
        return Chunk(rows[:, :channels], rows[:, STAMP], aux)
