"""A live run on a made-up source, in the test's own process."""

from collections import defaultdict
from contextlib import ExitStack, closing, contextmanager
from types import SimpleNamespace

from rtmon import Pipeline, Settings, StreamInfo
from rtmon.config.models import choose_models
from rtmon.config.run import configure
from rtmon.feedback.session import FeedbackSession
from rtmon.feedback.signals import probes
from rtmon.live.analysis import Analysis
from rtmon.live.assembly import LiveRun
from rtmon.live.confounds import Confounds
from rtmon.live.reader import SourceReader
from rtmon.live.reporter import Reporter
from rtmon.live.threads import run_threads
from rtmon.outputs.bus import Output
from rtmon.outputs.recording_output import RecordingOutput
from rtmon.session.recorded import RecordedSession
from rtmon.stream import Chunk

ONE_CHANNEL = StreamInfo(("Cz",), 128.0)


class Listener(Output):
    """Gives every message to a function, on the analysis thread."""

    def __init__(self, listen):
        self.listen = listen

    def wants(self, topic):
        return True

    def send(self, message, body):
        self.listen(message)

    def close(self):
        pass


def scripted(source, script=None, setup=None, **options):
    """An unpaced run that obeys ``script``, of (sample, command), and starts from ``setup``."""
    recorded = RecordedSession(source)
    config = configure({"speed": "max"} | options, recorded=setup or recorded.setup)
    return LiveRun(source, config, recorded.commands if script is None else script)


@contextmanager
def live_run(source, file=None, listen=lambda message: None):
    reader, pipeline = SourceReader(source), Pipeline(source.info, Settings())
    outputs = [Listener(listen)]
    with ExitStack() as stack:
        if file:
            recording = RecordingOutput(
                file, source.info, preamble={}, on_trouble=print, wait=False
            )
            outputs.append(stack.enter_context(closing(recording)))
            reader.recording = recording
        facts = {"protocol": None, "blinded": False, "control": None}
        analysis = Analysis(reader, pipeline, Reporter(pipeline, reader.stamps, outputs, facts))
        yield SimpleNamespace(reader=reader, go=lambda: run_threads(reader, analysis))


def messages_from(samples, info, setup, *, script=(), aux=None, size=128):
    """Every message of a run on ``samples``, which come ``size`` at a time, by topic."""
    chunks = (
        Chunk(samples[at : at + size], aux=None if aux is None else aux[at : at + size])
        for at in range(0, len(samples), size)
    )
    source = SimpleNamespace(info=info, live=False, read=lambda timeout: next(chunks, None))
    reader, protocol, messages = SourceReader(source), setup.protocol, defaultdict(list)
    models = [*choose_models(setup, info)[0].values(), *(probes(protocol) if protocol else ())]
    confounds = Confounds(info, setup, models)
    pipeline = Pipeline(info, setup.settings(), models=[*models, *confounds.probes])
    outputs = [Listener(lambda message: messages[message.topic].append(message))]
    facts = {"protocol": None, "blinded": False, "control": None}
    reporter = Reporter(pipeline, reader.stamps, outputs, facts)
    session = protocol and FeedbackSession(protocol, pipeline)
    run_threads(
        reader,
        Analysis(reader, pipeline, reporter, confounds=confounds, session=session, script=script),
    )
    return messages
