"""A live run on a made-up source, in the test's own process."""

from contextlib import ExitStack, closing, contextmanager
from types import SimpleNamespace

from rtmon import Pipeline, Settings, StreamInfo
from rtmon.live.analysis import Analysis
from rtmon.live.reader import SourceReader
from rtmon.live.reporter import Reporter
from rtmon.live.threads import run_threads
from rtmon.outputs.bus import Output
from rtmon.outputs.recording_output import RecordingOutput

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
