"""Session summaries from a recording's messages, or from those of a run."""

import hashlib
import math
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import msgspec
import numpy as np

from rtmon.config.setup import AnalysisSetup
from rtmon.formats import raw
from rtmon.formats.xdf import chunks
from rtmon.outputs.bus import Output
from rtmon.outputs.messages import FeaturesMessage, Message
from rtmon.reports.session.at_baseline import baseline_levels
from rtmon.reports.session.summary import Facts, SessionSummary
from rtmon.session.recorded import RecordedSession


def recorded_summary(session: RecordedSession, *, reveal: bool = False) -> SessionSummary:
    """Summarise the messages of a session that has a `meta`."""
    path, setup = session.path, session.setup
    try:
        facts = msgspec.convert(session.meta, Facts)
    except msgspec.ValidationError as error:
        raise raw.damaged(path, f"its description of the run is faulty ({error})") from None
    conceal = facts.blinded and not reveal
    summary = SessionSummary(path.name, facts, session.timeline, conceal=conceal)
    summary.started, summary.samples = session.started, lambda: session.recording.chunks()
    summary.arm = session.arm() if reveal else None
    if facts.settings["baseline_mode"] != "rolling" and not conceal:
        summary.baseline_levels = baseline_levels(facts.models, setup)
    if setup and (saved := setup.saved_baseline):
        summary.saved_baseline = hashlib.sha256(msgspec.json.encode(saved.norms)).digest()
    rows = (
        _band_powers(session.file, s, summary)
        for s in session.streams
        if s.text("type") == "Features"
    )
    with raw.reading(path):
        for message in session.decoded(more=rows):
            summary.take(message)
    summary.stopped &= session.is_whole  # The last status may lie before other streams' chunks.
    return summary


class SummaryOutput(Output):
    """An output that summarises a new analysis of a ``session`` that recorded no messages."""

    summary: SessionSummary

    def __init__(self, name: str, session: RecordedSession, setup: AnalysisSetup) -> None:
        self._name, self._setup, self._timeline = name, setup, session.timeline_under(setup)
        self._samples = session.recording.chunks

    def send(self, message: Message, body: bytes) -> None:
        if message.topic == "meta":
            facts = msgspec.json.decode(body, type=Facts)
            self.summary = SessionSummary(self._name, facts, self._timeline, conceal=False)
            self.summary.recomputed, self.summary.samples = True, self._samples
            self.summary.baseline_levels = baseline_levels(facts.models, self._setup)
        self.summary.take(message)

    def close(self) -> None:
        pass


def _band_powers(path: Path, stream: chunks.Stream, summary: SessionSummary) -> Iterator[Message]:
    """Rebuild features messages, with band powers only, from the recorded rows of numbers."""
    labels, wanted = stream.channels("label"), set(chain(*summary.bands.values()))
    columns = {label: column for column, label in enumerate(labels) if label in wanted}
    if stream.dtype is None or not columns or labels[-1] != "sample":
        return
    places = np.array([*columns.values(), -1])
    for _, stamps, rows in chunks.numbers(path, stream):
        for stamp, (*powers, sample) in zip(stamps, rows[:, places].tolist(), strict=True):
            if math.isfinite(sample):
                yield FeaturesMessage(
                    topic="features",
                    seq=0,
                    sample=int(sample),
                    time=sample / summary.facts.rate,
                    lsl_time=stamp,
                    values={n: p if p == p else None for n, p in zip(columns, powers, strict=True)},
                    reasons={},
                    marker=None,
                )
