"""The analysis thread's work: samples through the pipeline and the protocol, and commands."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from rtmon.config.setup import AnalysisSetup
from rtmon.errors import UserError
from rtmon.feedback.session import FeedbackSession
from rtmon.live.alarms import Alarms
from rtmon.live.baseline_saver import BaselineSaver
from rtmon.live.confounds import Confounds
from rtmon.live.reader import SourceReader
from rtmon.live.reporter import Reporter
from rtmon.live.requests import CommandQueue
from rtmon.outputs import commands
from rtmon.outputs.commands import Command
from rtmon.pipeline import Hop, Pipeline
from rtmon.session.replay import CommandScript, apply_to_pipeline
from rtmon.stream import Chunk, Marker, Notice

_IDLE = 0.05  # seconds; while no samples come, new subscribers are greeted this often
_LONGEST_BACKLOG = 10.0  # seconds of the baseline that the worker may lag without a notice
_FAULT_OVER = 60.0  # seconds of signal without a fault, after which it counts as a new one
_WORKER_DRAIN = 2.0  # seconds that the worker gets at the end

_BACKLOG = Notice(
    "baseline",
    "Whole-window features are behind with their baseline, and their z-scores wait for it. "
    "A longer --hop would shorten the wait.",
)
_SKIPPED = Notice(
    "skipped",
    "Whole-window features cannot keep up, and skip windows. A longer --hop would cure that.",
)


class Analysis:
    """Takes samples from the ring buffer until the source or the protocol ends.

    ``script`` is the commands of a recorded run, each with the sample at which it took effect.
    """

    def __init__(
        self,
        reader: SourceReader,
        pipeline: Pipeline,
        reporter: Reporter,
        *,
        session: FeedbackSession | None = None,
        requests: CommandQueue | None = None,
        on_hop: Callable[[Hop], None] | None = None,
        confounds: Confounds | None = None,
        saver: BaselineSaver | None = None,
        script: Sequence[tuple[int, Command]] = (),
    ) -> None:
        self._reader, self._pipeline, self._report = reader, pipeline, reporter
        self._session, self._saver = session, saver
        self._confounds = confounds or Confounds(pipeline.info, AnalysisSetup(eyes_alarm=False), ())
        self._commands, self._on_hop = requests, on_hop
        self._alarms = Alarms(pipeline, session.models if session else {})
        self._script = CommandScript(script)
        self._rate = pipeline.info.rate
        self._skipped = 0
        self._last_seen: dict[Notice, float] = {}
        self._finished = self._cancelled = False
        self._failure: BaseException | None = None

    def begin(self, notices: Sequence[Notice]) -> None:
        """Publish `meta` and the first notices. Call before the threads start."""
        self._report.greet(always=True)
        for notice in dict.fromkeys((*notices, *self._pipeline.notices())):
            self._report.status(notice)

    def run(self) -> None:
        """The thread's loop. An error is kept for `end`."""
        ring, most = self._reader.ring, round(self._rate)
        try:
            while not self._over and (chunk := ring.read(most=most, timeout=_IDLE)):
                self._take(chunk)
        except BaseException as error:
            self._failure = error

    def cancel(self) -> None:
        """End both threads, leaving what is still in the ring buffer. Safe from any thread."""
        self._cancelled = True
        self._reader.stop()
        self._reader.ring.close()

    def end(self) -> None:
        """Publish what is left, and raise either thread's error. Call after the threads end."""
        reader, report = self._reader, self._report
        if self._failure:
            raise self._failure
        self._pipeline.close(_WORKER_DRAIN)
        self._take_late_results()
        if reader.rest and not self._finished:
            for notice in reader.rest.notices:
                report.status(notice)
            report.received += len(reader.rest.samples)
            for marker in reader.rest.markers:
                report.marker(marker)
        if reader.failure:
            report.status(Notice("source", f"The source failed: {reader.failure}", "error"))
        self._say_stopped()
        if reader.failure:
            raise reader.failure

    def _say_stopped(self) -> None:
        seconds = self._report.received / self._rate
        self._report.status(Notice("stopped", f"Stopped after {seconds:.1f} s.", "info"))

    @property
    def _over(self) -> bool:
        return self._finished or self._cancelled

    def _take(self, chunk: Chunk) -> None:
        for notice in chunk.notices:
            self._report.status(notice)
        for part in self._script.split(chunk):
            if isinstance(part, Chunk):
                self._analyse(part)
            else:
                with suppress(UserError):  # The replay may have another protocol, or none.
                    self._obey(part)
            if self._cancelled:
                return
        if len(chunk.samples):
            self._report.eeg(chunk)
        self._take_late_results()
        if self._saver:
            self._saver.update(self._report.received / self._rate)
        if self._commands:
            self._commands.serve(self._obey, until=lambda: self._finished)
        self._report.greet()

    def _analyse(self, chunk: Chunk) -> None:
        if not len(chunk.samples) and not chunk.markers:
            return
        self._report.before_push(chunk)
        hops = self._pipeline.push(chunk.samples, chunk.markers, chunk.aux)
        if self._cancelled:  # The push outlasted the run, whose outputs may be closed by now.
            return
        self._report.received += len(chunk.samples)
        self._confounds.mark(chunk.markers)
        for hop in hops:
            self._publish(hop, newest=hop is hops[-1])
        for marker in chunk.markers:
            self._report.marker(marker)

    def _take_late_results(self) -> None:
        pipeline = self._pipeline
        for hop in pipeline.collect():
            self._publish(hop, newest=True)
        if pipeline.baseline_backlog * pipeline.settings.hop > _LONGEST_BACKLOG:
            self._tell_once(_BACKLOG)
        elif pipeline.skipped > self._skipped:
            self._skipped = pipeline.skipped
            self._tell_once(_SKIPPED)

    def _tell_once(self, notice: Notice) -> None:
        """Publish ``notice``, unless its fault has gone on since it was last published."""
        now = self._report.received / self._rate
        if now - self._last_seen.get(notice, -math.inf) > _FAULT_OVER:
            self._report.status(notice)
        self._last_seen[notice] = now

    def _publish(self, hop: Hop, *, newest: bool) -> None:
        if self._finished:
            return
        feedback = None
        self._alarms.take(hop)
        notices = self._confounds.update(hop, self._pipeline.clock)
        if self._session and (feedback := self._session.update(hop, asleep=self._confounds.asleep)):
            self._report.feedback(hop.sample, feedback)
            if prompt := self._session.prompt(feedback):
                self._report.status(Notice("prompt", prompt, "info"))
            self._finished = feedback.state == "done"
        urgent = newest and self._reader.live and bool(feedback or hop.estimates)
        notices += self._alarms.update(hop, feedback)
        quality = self._confounds.quality()
        quality["alarms"] = self._alarms.standing + quality["alarms"]
        if self._on_hop:
            hop.feedback = feedback
            self._on_hop(hop)
        self._report.hop(hop, quality=quality, urgent=urgent)
        for notice in notices:
            self._report.status(notice, sample=hop.sample)

    def _obey(self, command: Command) -> dict[str, Any]:
        """Carry out a command between two samples, publish that it was, and give the reply."""
        session, received = self._session, self._report.received
        apply_to_pipeline(command, self._pipeline)
        if isinstance(command, commands.RestartBaseline):
            for notice in self._confounds.restart_baseline():
                self._report.status(notice)
        match command:
            case commands.Mark(text):
                marker = Marker(max(0, received - 1), text)
                self._reader.record_marker(marker)
                no_samples = np.empty((0, len(self._pipeline.info.channels)))
                self._analyse(Chunk(no_samples, markers=(marker,)))
            case commands.Start():
                raise UserError("The run has started already.", "Only --wait needs a start.")
            case commands.Stop():
                self._reader.stop()
            case commands.RestartBaseline() if session:
                session.restart_baseline()
            case commands.SetThreshold(value, rate, rule) if session:
                session.set_threshold(rule, value=value, rate=rate)
            case commands.Pause() | commands.Resume():
                self._report.paused = isinstance(command, commands.Pause)
                if session:
                    session.paused = self._report.paused
            case commands.SetThreshold():
                raise UserError("This run has no protocol.", "Start one with --protocol.")
        self._report.command(command)
        return {"sample": received, "time": received / self._rate}
