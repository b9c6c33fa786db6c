"""The two threads of a run, the reader and the analysis, from their start to their end."""

from collections.abc import Sequence
from threading import Thread

from rtmon.live.analysis import Analysis
from rtmon.live.reader import SourceReader
from rtmon.stream import Notice

_POLL = 0.1  # seconds; Windows delivers Ctrl-C only between waits
_DRAIN = 2.0  # seconds for which the analysis may go on after a stop
_JOIN = 0.5  # seconds for which a thread that was told to end is waited for


def run_threads(reader: SourceReader, analysis: Analysis, notices: Sequence[Notice] = ()) -> None:
    """Run to the end, and then raise any error of either thread. ``notices`` are published first.

    The calling thread only waits. So a stop takes a few seconds at most, even if a thread hangs.
    """
    analysis.begin(notices)
    reading = Thread(target=reader.run, name="rtmon-reader", daemon=True)
    analysing = Thread(target=analysis.run, name="rtmon-analysis", daemon=True)
    reading.start()
    analysing.start()
    try:
        while analysing.is_alive() and not reader.stopping:
            analysing.join(_POLL)
        analysing.join(_DRAIN)
    finally:
        analysis.cancel()
        reading.join(_DRAIN)
        analysing.join(_JOIN)
    analysis.end()
