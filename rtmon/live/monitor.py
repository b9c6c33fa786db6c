"""The loop of a run: samples through the pipeline and the protocol, and commands between them."""

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from rtmon.errors import UserError
from rtmon.feedback.session import FeedbackSession
from rtmon.live.crew import Crew
from rtmon.live.reader import SourceReader
from rtmon.live.reporter import Reporter
from rtmon.outputs import commands
from rtmon.outputs.commands import Command
from rtmon.outputs.control import ControlServer
from rtmon.pipeline import Hop, Pipeline
from rtmon.stream import Chunk, Marker, Notice

_SKIP_NOTICE = 10.0  # seconds of signal between notices of skipped windows


class Monitor:
    """Runs until the source or the protocol ends, or it is told to stop.

    ``script`` is the commands of a recorded run, each with the sample at which it took effect.
    """

    def __init__(
        self,
        acquisition: SourceReader,
        pipeline: Pipeline,
        reporter: Reporter,
        *,
        session: FeedbackSession | None = None,
        control: ControlServer | None = None,
        script: Sequence[tuple[int, Command]] = (),
    ) -> None:
        self._acquisition, self._pipeline, self._report = acquisition, pipeline, reporter
        self._session, self._control = session, control
        self._script = deque(script)
        self._rate = pipeline.info.rate
        self._skipped, self._skip_notice_due = 0, 0
        self._done = False

    def run(self, notices: Sequence[Notice], record: Callable[[Chunk], None] | None) -> None:
        """``notices`` are published first. An error of the source is raised after the last hop."""
        acquisition, pipeline, report = self._acquisition, self._pipeline, self._report
        report.greet(always=True)
        for notice in (*notices, *pipeline.notices()):
            report.status(notice)
        if self._control:
            self._control.start(acquisition.ring.tell)
        acquisition.start(record)
        try:
            Crew(acquisition, self._take, most=round(self._rate)).run()
        finally:
            pipeline.close()
        self._take_late_results()
        if acquisition.rest and not self._done:
            self._report_unanalysed(acquisition.rest)
        if acquisition.failure:
            report.status(Notice("source", f"The source failed: {acquisition.failure}", "error"))
        seconds = report.received / self._rate
        report.status(Notice("stopped", f"Stopped after {seconds:.1f} s.", "info"))
        if acquisition.failure:
            raise acquisition.failure

    def _take(self, chunk: Chunk) -> bool:
        """False once the protocol has ended."""
        report = self._report
        for notice in chunk.notices:
            report.status(notice)
        samples, stamps = chunk.samples, chunk.stamps
        assert stamps is not None
        while self._script and self._script[0][0] <= report.received + len(samples):
            sample, command = self._script.popleft()
            count = max(0, sample - report.received)
            self._analyse(samples[:count], stamps[:count], ())
            samples, stamps = samples[count:], stamps[count:]
            with suppress(UserError):  # The replay may have another protocol, or none.
                self._obey(command)
        if len(samples) or chunk.markers:
            self._analyse(samples, stamps, chunk.markers)
        if len(chunk.samples):
            report.eeg(chunk)
        report.file_stamps()
        self._take_late_results()
        self._take_requests()
        report.greet()
        return not self._done

    def _analyse(self, samples: np.ndarray, stamps: np.ndarray, markers: Sequence[Marker]) -> None:
        self._report.arrived(stamps)
        for hop in (hops := self._pipeline.push(samples, markers)):
            self._publish(hop, newest=hop is hops[-1])
        for marker in markers:
            self._report.marker(marker)

    def _report_unanalysed(self, chunk: Chunk) -> None:
        assert chunk.stamps is not None
        for notice in chunk.notices:
            self._report.status(notice)
        self._report.arrived(chunk.stamps)
        for marker in chunk.markers:
            self._report.marker(marker)

    def _take_late_results(self) -> None:
        pipeline, received = self._pipeline, self._report.received
        for hop in pipeline.collect():
            self._publish(hop, newest=True)
        if received >= self._skip_notice_due and pipeline.skipped > self._skipped:
            count, self._skipped = pipeline.skipped - self._skipped, pipeline.skipped
            self._skip_notice_due = received + round(_SKIP_NOTICE * self._rate)
            text = f"Whole-window features fell behind and skipped {count} windows."
            self._report.status(Notice("skipped", text))

    def _publish(self, hop: Hop, *, newest: bool) -> None:
        if self._done:
            return
        feedback = None
        if self._session and (feedback := self._session.update(hop)):
            self._report.feedback(hop.sample, feedback)
            if prompt := self._session.prompt(feedback):
                self._report.status(Notice("prompt", prompt, "info"))
            self._done = feedback.state == "done"
        urgent = newest and self._acquisition.live and bool(feedback or hop.estimates)
        self._report.hop(hop, urgent=urgent)

    def _take_requests(self) -> None:
        while self._control and self._control.requests:
            command, reply = self._control.requests.popleft()
            if reply.set_running_or_notify_cancel():
                try:
                    self._obey(command)
                except UserError as error:
                    reply.set_exception(error)
                else:
                    sample = self._report.received
                    reply.set_result({"sample": sample, "time": sample / self._rate})

    def _obey(self, command: Command) -> None:
        """Carry out a command between two samples, and publish that it was."""
        session, received = self._session, self._report.received
        match command:
            case commands.Mark(text):
                nothing = np.empty((0, len(self._pipeline.info.channels)))
                self._analyse(nothing, nothing[:, 0], [Marker(max(0, received - 1), text)])
            case commands.RestartBaseline():
                self._pipeline.restart_baseline()
                if session:
                    session.restart_baseline(received)
            case commands.Stop():
                self._acquisition.stop()
            case commands.Rate():
                pass
            case _ if session is None:
                raise UserError("This run has no protocol.", "Start one with --protocol.")
            case commands.SetThreshold(value, rate, rule) if session:
                session.set_threshold(rule, value=value, rate=rate)
            case _ if session:
                session.paused = isinstance(command, commands.Pause)
        self._report.command(command)
