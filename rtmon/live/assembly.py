"""Assembly of a live run: its source, pipeline and outputs, opened and closed in order."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from typing import Any

import msgspec

from rtmon.estimators.base import Model
from rtmon.estimators.loading import used_on
from rtmon.feedback.session import FeedbackSession
from rtmon.feedback.signals import probes
from rtmon.kernels.compiling import announce_compiling
from rtmon.live.analysis import Analysis
from rtmon.live.baseline_saver import BaselineSaver
from rtmon.live.blinding import concealed_hop
from rtmon.live.cues import CuedSource
from rtmon.live.eyes import eyes_alarm
from rtmon.live.plan import Plan
from rtmon.live.reader import SourceReader
from rtmon.live.reporter import Reporter, pipeline_facts
from rtmon.live.requests import CommandQueue
from rtmon.live.run_metadata import recorded_commands
from rtmon.live.setup import Setup, choose_models
from rtmon.live.threads import run_threads
from rtmon.live.waiting import WAITING, Preview, open_sources, preview_pipeline
from rtmon.normalisation.baseline import Baseline
from rtmon.outputs.bus import Output
from rtmon.outputs.control import ControlServer
from rtmon.outputs.recorder import require_xdf
from rtmon.outputs.recording_output import RecordingOutput
from rtmon.outputs.zeromq import Publisher
from rtmon.pipeline import Hop, Pipeline
from rtmon.sources import spec_of
from rtmon.stream import Notice


def _other_outputs(plan: Plan) -> Iterator[Output]:
    for destination in plan.osc:
        from rtmon.outputs.osc import OscSender

        yield OscSender(destination, plan.osc_topics, plan.osc_bundles)
    if plan.lsl_out is not None:
        from rtmon.outputs.lsl_results import ResultOutlets

        yield ResultOutlets(plan.lsl_out)


def _serving_inhibits(setup: Setup) -> Baseline | None:
    """The saved baseline. Its repaired norms stand in for unrepaired ones that an inhibit lacks."""
    saved = setup.saved_baseline
    if not (saved and setup.protocol and setup.protocol.inhibits and setup.preprocessing().repair):
        return saved
    stand_ins = (
        msgspec.structs.replace(norms, preprocessing=norms.preprocessing.unrepaired(), repair=())
        for norms in saved.norms
        if norms.preprocessing.repair
    )
    return Baseline((*saved.norms, *stand_ins))


class Run:
    """A live run. Whatever can be refused is opened before the first sample; `go` then runs it.

    ``log`` takes what must be said while no outputs are running.
    """

    def __init__(self, plan: Plan, *, log: Callable[[str], None]) -> None:
        self._plan, self._log = plan, log
        self._stopping, self.waiting = False, plan.wait
        if plan.record:
            require_xdf(plan.record)
        self.addresses: dict[str, str] = {}
        self.unpaced = math.isinf(plan.speed)
        self._outputs: list[Output] = []
        with announce_compiling(log), ExitStack() as stack:
            self._notices: list[Notice] = []
            if plan.zmq:
                publisher = Publisher(plan.zmq, plan.access)
                self._outputs.append(stack.enter_context(closing(publisher)))
                self._notices.append(Notice("zmq", f"Publishing on {publisher.endpoint}", "info"))
                self.addresses["zmq"] = publisher.endpoint
            self._control = None
            if plan.control:
                server = ControlServer(plan.control, plan.access)
                self._control = stack.enter_context(closing(server))
                self.addresses["control"] = server.endpoint
            if plan.websocket is not None:
                from rtmon.outputs.websocket import WebSocketServer

                pages = WebSocketServer(plan.websocket, plan.websocket_origins, log=log)
                self._outputs.append(stack.enter_context(closing(pages)))
                self._notices.append(
                    Notice("websocket", f"Serving pages on {pages.address}", "info")
                )
                self.addresses["websocket"] = pages.address
            self._outputs += [stack.enter_context(closing(each)) for each in _other_outputs(plan)]
            source, preview = open_sources(plan, stack)
            self.info = info = source.info
            plan.check(info)
            if plan.cues:
                source = CuedSource(source, plan.cues)
            limit = None if plan.duration is None else max(1, round(plan.duration * info.rate))
            self._reader = SourceReader(source, limit=limit)
            self._preview_reader = SourceReader(preview) if preview else None
            self.commands = CommandQueue(self._wake)
            stack.callback(self.commands.close)

            models, notices = choose_models(plan.setup, info)
            setup = msgspec.structs.replace(plan.setup, models=tuple(models))
            self._preamble = {"setup": msgspec.json.encode(setup)}
            used = [used_on(m, setup.person) for m in (*models.values(), *plan.unsaved_models)]
            used += probes(setup.protocol) if setup.protocol else []
            self._eyes = None
            if not plan.blinding:  # It follows the person's own alpha, as only real feedback does.
                self._eyes = eyes_alarm(info, setup.settings(), used, setup.saved_baseline)
            self.pipeline = Pipeline(
                info,
                plan.setup.settings(),
                models=[*used, self._eyes.probe] if self._eyes else used,
                baseline=_serving_inhibits(setup),
                on_result=None if self.unpaced else self._reader.ring.tell,
            )
            stack.callback(self.pipeline.close, 0.0)
            self._notices += notices + self._baseline_warning()
            self.pipeline.warm_up()
            self._session = self._open_session(models)
            self._notices += self._session.notices() if self._session else []
            self._script = [] if plan.loop else recorded_commands(spec_of(plan.source))
            self._stack = stack.pop_all()

    def stop(self) -> None:
        """Finish with the samples in hand. Safe from a signal handler or any thread."""
        self._stopping = True
        for reader in filter(None, (self._preview_reader, self._reader)):
            reader.stop()

    def _wake(self) -> None:
        for reader in filter(None, (self._preview_reader, self._reader)):
            reader.ring.tell()

    @property
    def stopping(self) -> bool:
        """Whether the run was told to stop, and did not come to its own end."""
        return self._stopping

    def discard(self) -> None:
        """Close everything, in place of `go`."""
        self._stack.close()

    def go(self, outputs: Sequence[Output], on_hop: Callable[[Hop], None] | None = None) -> None:
        """Run to the end, then close ``outputs`` along with everything else.

        ``on_hop`` is called on the analysis thread, so it must not block.
        """
        with self._stack as stack:
            last = stack.enter_context(ExitStack())  # for what is logged after the outputs close
            for output in outputs:
                stack.callback(output.close)
            everywhere = [*self._outputs, *outputs]
            if self._control:
                self._control.start(self.commands.submit)
            if not self._preview_reader:
                self._begin()
            elif not self._wait(self._preview_reader, everywhere):
                return
            recording, saver = self._reader.recording, None
            if path := self._plan.save_baseline:
                saver = BaselineSaver(path, self.pipeline, self._eyes, self._on_trouble)
                last.callback(lambda: self._log(saver.close()))
            reporter = Reporter(
                self.pipeline,
                self._reader.stamps,
                [*everywhere, *filter(None, [recording])],
                self._facts(),
                lambda: recording.recorded if recording else None,
            )
            analysis = Analysis(
                self._reader,
                self.pipeline,
                reporter,
                session=self._session,
                requests=self.commands,
                on_hop=on_hop and self._concealing(on_hop),
                eyes=self._eyes,
                saver=saver,
                script=self._script,
            )
            run_threads(self._reader, analysis, self._notices)

    def _wait(self, reader: SourceReader, outputs: Sequence[Output]) -> bool:
        """Publish the signal and its quality until ``start``. False if the run ends before that."""
        pipeline = preview_pipeline(self.info, self.pipeline.settings)
        reporter = Reporter(pipeline, reader.stamps, outputs, self._facts())
        preview = Preview(reader, pipeline, reporter, requests=self.commands, on_start=self._begin)
        run_threads(reader, preview, [*self._notices, *self.pipeline.notices(), WAITING])
        self._script[:0], self._preview_reader = preview.script, None
        return preview.started

    def _begin(self) -> None:
        """Open the recording. If that is refused, a run that waits goes on waiting."""
        if path := self._plan.record:
            self._reader.recording = RecordingOutput(
                path,
                self.info,
                preamble=self._preamble,
                on_trouble=self._on_trouble,
                wait=self.unpaced,
            )
            self._stack.callback(self._reader.recording.close)
        self.waiting = False

    def _facts(self) -> dict[str, Any]:
        return pipeline_facts(self.pipeline) | {
            "protocol": self._session and self._session.describe(),
            "blinded": self._plan.blinding is not None,
            "control": self._control and self._control.endpoint,
            "waiting": self.waiting,
            "recording": self._plan.record is not None,
        }

    def _concealing(self, on_hop: Callable[[Hop], None]) -> Callable[[Hop], None]:
        return (lambda hop: on_hop(concealed_hop(hop))) if self._plan.blinding else on_hop

    def _open_session(self, loaded: dict[str, Model]) -> FeedbackSession | None:
        setup, blinding, donor = self._plan.setup, self._plan.blinding, None
        if setup.protocol is None:
            return None
        if blinding:
            named = {rule.estimate for rule in setup.protocol.rewards}
            models = [model for name, model in loaded.items() if name in named]
            models += probes(setup.protocol.without_inhibits())
            settings = msgspec.structs.replace(setup.settings(), features=())
            allocation, donor = blinding.prepare(setup.protocol, settings, models)
            self._preamble["allocation"] = msgspec.json.encode(allocation)
        return FeedbackSession(setup.protocol, self.pipeline, donor=donor)

    def _on_trouble(self, notice: Notice) -> None:
        if self._reader.ring.closed:
            self._log(notice.text)
        else:
            self._reader.ring.tell(notice)

    def _baseline_warning(self) -> list[Notice]:
        length = min(self._plan.duration or math.inf, self.info.duration or math.inf)
        left, waiting = self.pipeline.baseline_progress()
        if not waiting or left < length or self._plan.save_baseline:
            return []
        text = (
            f"The run lasts {length:.0f} s and the baseline {left:.0f} s, so z-scores and the "
            "estimates made from them will stay null. Shorten --baseline."
        )
        return [Notice("baseline", text)]
