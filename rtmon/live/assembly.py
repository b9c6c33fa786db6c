"""Assembly of a live run: its source, pipeline and outputs, opened and closed in order."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

import msgspec

from rtmon.errors import UserError
from rtmon.estimators.base import Model
from rtmon.feedback.session import FeedbackSession
from rtmon.feedback.signals import probes
from rtmon.kernels.compiling import announce_compiling
from rtmon.live.analysis import Analysis
from rtmon.live.blinding import Blinding
from rtmon.live.cues import Cue, CuedSource
from rtmon.live.eyes import eyes_alarm
from rtmon.live.process import limit_malloc_arenas, tune_interpreter
from rtmon.live.reader import SourceReader
from rtmon.live.reporter import Reporter
from rtmon.live.run_metadata import recorded_commands
from rtmon.live.setup import Setup, choose_models
from rtmon.live.threads import run_threads
from rtmon.normalisation.baseline import Baseline, Norms
from rtmon.outputs.access import Access
from rtmon.outputs.bus import Output
from rtmon.outputs.control import ControlServer
from rtmon.outputs.recording_output import RecordingOutput
from rtmon.outputs.zeromq import Publisher
from rtmon.pipeline import Pipeline
from rtmon.pipeline.baselines import predates_repair
from rtmon.preprocessing.context import Context
from rtmon.settings import require
from rtmon.sources import open_source
from rtmon.stored import check_output
from rtmon.stream import Notice, SourceOptions, StreamInfo


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Where a run's samples come from and where its results go."""

    source: str
    options: SourceOptions
    setup: Setup
    speed: float = 1.0
    loop: bool = False
    duration: float | None = None
    zmq: str | None = None
    control: str | None = None
    access: Access = Access()  # noqa: RUF009 - it is frozen
    osc: tuple[str, ...] = ()
    lsl_out: str | None = None
    blinding: Blinding | None = None
    record: Path | None = None
    save_baseline: Path | None = None
    cues: tuple[Cue, ...] = ()
    check: Callable[[StreamInfo], None] = lambda info: None
    """May refuse the source, before its first sample."""

    def __post_init__(self) -> None:
        seconds = self.duration
        require(seconds is None or 0 < seconds < math.inf, "duration", seconds, "seconds above 0")
        if self.save_baseline and self.setup.baseline_mode == "rolling":
            raise UserError("A rolling baseline cannot be saved.", "Leave out one or the other.")
        if self.blinding and not (
            self.setup.protocol and (self.record or self.blinding.allocation)
        ):
            raise UserError(
                "--sham needs a protocol, and somewhere to keep the allocation.",
                "Add --protocol, and --record or --allocation.",
            )
        for path in filter(None, (self.record, self.save_baseline)):
            check_output(path, overwrite=False, cure="Give another name: rtmon never overwrites.")


def _other_outputs(plan: Plan) -> Iterator[Output]:
    for destination in plan.osc:
        from rtmon.outputs.osc import OscSender

        yield OscSender(destination)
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
        limit_malloc_arenas()
        self._plan, self._log = plan, log
        self.unpaced = math.isinf(plan.speed)
        self._outputs: list[Output] = []
        with announce_compiling(log), ExitStack() as stack:
            self._notices: list[Notice] = []
            if plan.zmq:
                publisher = Publisher(plan.zmq, plan.access)
                self._outputs.append(stack.enter_context(closing(publisher)))
                self._notices.append(Notice("zmq", f"Publishing on {publisher.endpoint}", "info"))
            self._control = None
            if plan.control:
                server = ControlServer(plan.control, plan.access)
                self._control = stack.enter_context(closing(server))
            self._outputs += [stack.enter_context(closing(each)) for each in _other_outputs(plan)]
            source = open_source(plan.source, plan.options, speed=plan.speed, loop=plan.loop)
            stack.callback(source.close)
            self.info = info = source.info
            plan.check(info)
            if plan.cues:
                source = CuedSource(source, plan.cues)
            limit = None if plan.duration is None else max(1, round(plan.duration * info.rate))
            self._reader = SourceReader(source, limit=limit)

            models, notices = choose_models(plan.setup, info)
            setup = msgspec.structs.replace(plan.setup, models=tuple(models))
            self._preamble = {"setup": msgspec.json.encode(setup)}
            used: list[Model] = [*models.values()]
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
            self._script = [] if plan.loop else recorded_commands(plan.source)
            self._stack = stack.pop_all()

    def stop(self) -> None:
        """Finish with the samples in hand. Safe from a signal handler or any thread."""
        self._reader.stop()

    def go(self, outputs: Sequence[Output]) -> None:
        """Run to the end, then close ``outputs`` along with everything else."""
        plan = self._plan
        tune_interpreter()
        with self._stack as stack:
            stack.callback(self._save_baseline)
            for output in outputs:
                stack.callback(output.close)
            recording = None
            if plan.record:
                recording = RecordingOutput(
                    plan.record,
                    self.info,
                    preamble=self._preamble,
                    on_trouble=self._on_trouble,
                    wait=self.unpaced,
                )
                stack.callback(recording.close)
                self._reader.recording = recording
            facts = {
                "protocol": self._session and self._session.describe(),
                "blinded": plan.blinding is not None,
                "control": self._control and self._control.endpoint,
            }
            everywhere = [*self._outputs, *outputs, *filter(None, [recording])]
            analysis = Analysis(
                self._reader,
                self.pipeline,
                Reporter(self.pipeline, self._reader.stamps, everywhere, facts),
                session=self._session,
                control=self._control,
                eyes=self._eyes,
                script=self._script,
            )
            run_threads(self._reader, analysis, self._notices)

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

    def _marked_as_repaired(self, baseline: Baseline) -> Baseline:
        """With norms for inhibits alone, a baseline would pass for one measured without repair."""
        context = Context(self.info, self.pipeline.settings.plain())
        if not predates_repair(baseline, context):
            return baseline
        return Baseline((*baseline.norms, Norms(context.effective, context.rate, {})))

    def _save_baseline(self) -> None:
        if not (path := self._plan.save_baseline):
            return
        baseline = self.pipeline.baseline()
        if not baseline.norms:
            self._log(f"{path} is not written: no z-scored feature had enough clean baseline.")
            return
        if self._eyes:
            baseline = Baseline((*baseline.norms, *self._eyes.norms()))
        try:
            self._marked_as_repaired(baseline).save(path)
        except OSError as error:
            self._log(f"{path} is not written: {error.strerror}.")
            return
        _, waiting = self.pipeline.baseline_progress()
        unfinished = f" {waiting} z-scores had not finished theirs." if waiting else ""
        self._log(f"Saved the baseline as {path}.{unfinished}")
