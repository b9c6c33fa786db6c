"""Assembly of a live run: its source, pipeline and outputs, opened and closed in order."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import msgspec

from rtmon.compile_notice import announce_compiling
from rtmon.config.models import choose_models
from rtmon.config.run import RunConfig
from rtmon.config.setup import AnalysisSetup
from rtmon.estimators.base import Model
from rtmon.estimators.loading import used_on
from rtmon.features import plugins
from rtmon.feedback.session import FeedbackSession
from rtmon.feedback.signals import probes
from rtmon.live.analysis import Analysis
from rtmon.live.baseline_saver import BaselineSaver
from rtmon.live.blinding import concealed_hop, prepare_sham
from rtmon.live.confounds import Confounds
from rtmon.live.cues import Cue, CuedSource
from rtmon.live.reader import SourceReader
from rtmon.live.reporter import Reporter, pipeline_facts
from rtmon.live.requests import CommandQueue
from rtmon.live.threads import run_threads
from rtmon.live.waiting import WAITING, Preview, open_sources, preview_pipeline
from rtmon.normalisation.baseline import Baseline
from rtmon.outputs.access import Access
from rtmon.outputs.bus import Output
from rtmon.outputs.control import ControlServer
from rtmon.outputs.recorder import require_xdf
from rtmon.outputs.recording_output import RecordingOutput
from rtmon.outputs.zeromq import Publisher
from rtmon.pipeline import Hop, Pipeline
from rtmon.progress import LOG, log_notice
from rtmon.session.replay import Script
from rtmon.sources import SourceLike
from rtmon.stream import Notice


def _other_outputs(options: SimpleNamespace) -> Iterator[Output]:
    for destination in options.osc:
        from rtmon.outputs.osc import OscSender

        yield OscSender(str(destination), tuple(options.osc_topics), bool(options.osc_bundles))
    if options.lsl_out is not None:
        from rtmon.outputs.lsl_results import ResultOutlets

        yield ResultOutlets(options.lsl_out)


def _serving_inhibits(setup: AnalysisSetup) -> Baseline | None:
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


class LiveRun:
    """A live run. Whatever can be refused is opened before the first sample; `go` then runs it.

    ``script`` is the commands to repeat from a recorded session.
    """

    def __init__(self, given: SourceLike, config: RunConfig, script: Script = ()) -> None:
        self._options, self._setup = options, setup = config.options, config.setup
        self.stopping, self.waiting = False, bool(options.wait)
        self._script = [] if options.loop else list(script)
        if options.record:
            require_xdf(Path(options.record))
        self._blinded = options.sham is not None
        access = Access(options.zmq_keys and Path(options.zmq_keys), bool(options.zmq_insecure))
        self.addresses: dict[str, str] = {}
        self.unpaced = math.isinf(options.speed)
        self._outputs: list[Output] = []
        with announce_compiling(), plugins.using(options.plugins), ExitStack() as stack:
            self._notices: list[Notice] = []
            if options.zmq:
                publisher = Publisher(options.zmq, access)
                self._outputs.append(stack.enter_context(closing(publisher)))
                self._notices.append(Notice("zmq", f"Publishing on {publisher.endpoint}", "info"))
                self.addresses["zmq"] = publisher.endpoint
            self._control = None
            if options.control:
                server = ControlServer(options.control, access)
                self._control = stack.enter_context(closing(server))
                self.addresses["control"] = server.endpoint
            if options.websocket is not None:
                from rtmon.outputs.websocket import WebSocketServer

                pages = WebSocketServer(options.websocket, tuple(options.websocket_origins))
                self._outputs.append(stack.enter_context(closing(pages)))
                self._notices.append(
                    Notice("websocket", f"Serving pages on {pages.address}", "info")
                )
                self.addresses["websocket"] = pages.address
            self._outputs += (stack.enter_context(closing(o)) for o in _other_outputs(options))
            source, preview = open_sources(given, config, stack)
            self.info = info = source.info
            if options.cues:
                source = CuedSource(source, [Cue(*cue) for cue in options.cues])
            limit = options.duration and max(1, round(options.duration * info.rate))
            self._reader = SourceReader(source, limit=limit)
            self._preview_reader = SourceReader(preview) if preview else None
            self.commands = CommandQueue(self._wake)
            stack.callback(self.commands.close)

            models, notices = choose_models(setup, info)
            setup = msgspec.structs.replace(setup, models=tuple(models))
            self._preamble = {"setup": msgspec.json.encode(setup)}
            used = [used_on(m, setup.person) for m in (*models.values(), *config.unsaved_models)]
            used += probes(setup.protocol) if setup.protocol else []
            self._confounds = Confounds(info, setup, used, blinded=self._blinded)
            self.pipeline = Pipeline(
                info,
                setup.settings(),
                models=[*used, *self._confounds.probes],
                baseline=_serving_inhibits(setup),
                on_result=None if self.unpaced else self._reader.ring.tell,
            )
            stack.callback(self.pipeline.close, 0.0)
            self._notices += notices + self._confounds.notices + self._baseline_warning()
            self.pipeline.warm_up()
            self._session = self._open_session(models)
            self._notices += self._session.notices() if self._session else []
            self._stack = stack.pop_all()

    def stop(self) -> None:
        """Finish with the samples in hand. Safe from a signal handler or any thread."""
        self.stopping = True
        for reader in filter(None, (self._preview_reader, self._reader)):
            reader.stop()

    def _wake(self) -> None:
        for reader in filter(None, (self._preview_reader, self._reader)):
            reader.ring.tell()

    def discard(self) -> None:
        """Close everything, in place of `go`."""
        self._stack.close()

    def go(
        self, outputs: Sequence[Output], on_hop: Callable[[Hop], None] = lambda hop: None
    ) -> None:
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
            if path := self._options.save_baseline:
                saver = BaselineSaver(Path(path), self.pipeline, self._confounds, self._on_trouble)
                last.callback(lambda: LOG.info(saver.close()))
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
                on_hop=(lambda hop: on_hop(concealed_hop(hop))) if self._blinded else on_hop,
                confounds=self._confounds,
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
        if path := self._options.record:
            self._reader.recording = RecordingOutput(
                Path(path),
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
            "blinded": self._blinded,
            "control": self._control and self._control.endpoint,
            "waiting": self.waiting,
            "recording": self._options.record is not None,
        }

    def _open_session(self, loaded: dict[str, Model]) -> FeedbackSession | None:
        setup, donor = self._setup, None
        if setup.protocol is None:
            return None
        if self._blinded:
            named = {rule.estimate for rule in setup.protocol.rewards}
            models = [model for name, model in loaded.items() if name in named]
            models += probes(setup.protocol.without_inhibits())
            settings = msgspec.structs.replace(setup.settings(), features=())
            allocation, donor = prepare_sham(self._options, setup.protocol, settings, models)
            self._preamble["allocation"] = msgspec.json.encode(allocation)
        return FeedbackSession(setup.protocol, self.pipeline, donor=donor)

    def _on_trouble(self, notice: Notice) -> None:
        if self._reader.ring.closed:
            log_notice(notice.level, notice.text)
        else:
            self._reader.ring.tell(notice)

    def _baseline_warning(self) -> list[Notice]:
        length = min(self._options.duration or math.inf, self.info.duration or math.inf)
        left, waiting = self.pipeline.baseline_progress()
        if not waiting or left < length or self._options.save_baseline:
            return []
        text = (
            f"The run lasts {length:.0f} s and the baseline {left:.0f} s, so z-scores and the "
            "estimates made from them will stay null. Shorten --baseline."
        )
        return [Notice("baseline", text)]
